// Multipliers that prove a point optimal.
#pragma once

#include <optional>
#include <vector>

#include "lpcircuit/problem.h"
#include "reference/kkt.h"

namespace lpcircuit::digital {

// x with the multipliers of least 1-norm that balance its gradient on the active limits, within
// `tolerance` of the gradient's scale. If there are none, x is not optimal.
//
// On a degenerate problem the valid multipliers form an unbounded set, into which those of an
// interior-point method drift off.
std::optional<Point> with_least_multipliers(const Problem& problem, const ActiveSet& active,
                                            const std::vector<double>& x, double tolerance);

}  // namespace lpcircuit::digital
