// Single local searches, for any smooth problem. Both give nothing unless Ipopt converges, and
// mark their answers as local without testing for convexity.
#pragma once

#include <optional>
#include <span>

#include "lpcircuit/reference.h"

namespace lpcircuit {

// The local optimum that start_of(problem) leads to, ignoring integrality.
std::optional<Reference> solve_locally(const Problem& problem);

// The local optimum next to x, with integer columns fixed at their rounded values.
std::optional<Reference> refine_locally(const Problem& problem, std::span<const double> x);

}  // namespace lpcircuit
