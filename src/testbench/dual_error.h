// Whether the duals that a circuit gives are right. They need not be the reference's, since a
// degenerate problem has many.
#pragma once

#include <span>

#include "lpcircuit/reference.h"

namespace lpcircuit {

// Duals count as right within this many times the accuracy.
inline constexpr double dual_allowance = 10;

// Whether the reference is a local optimum, and x is far from it.
bool is_at_another_optimum(const Reference& reference, std::span<const double> x);

// The distance to duals of the optimizer, relative to the largest of those. Neither the costs nor
// the size of x take part, since a shift of the columns changes those and leaves the duals alone.
// `x` stands in for the optimizer if it is at another optimum.
double dual_error(const Problem& problem, const Reference& reference, std::span<const double> x,
                  std::span<const double> duals);

}  // namespace lpcircuit
