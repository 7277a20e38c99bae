// Whether the duals that a circuit gives are right. They need not be the reference's, since a
// degenerate problem has many.
#pragma once

#include <span>

#include "lpcircuit/reference.h"

namespace lpcircuit {

// Duals count as right within this many times the accuracy.
inline constexpr double dual_allowance = 10;

// Each dual and each reduced cost that follows names a side by its sign. This is the largest
// product of one with the distance from that side, relative to the forces at the optimum. It is
// zero exactly for the duals of an optimizer. `x` stands in for a reference that may be another
// local optimum.
double dual_error(const Problem& problem, const Reference& reference, std::span<const double> x,
                  std::span<const double> duals);

}  // namespace lpcircuit
