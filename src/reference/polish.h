// From an interior point near the optimizer to the optimizer itself.
#pragma once

#include <optional>
#include <vector>

#include "lpcircuit/problem.h"
#include "reference/kkt.h"

namespace lpcircuit::digital {

// Where several sets of multipliers prove an optimum. The least take a simplex run to find.
enum class Multipliers { least, any };

// Takes active-set steps from a nearly optimal point until the optimality conditions hold. Where a
// limit is active with a zero multiplier, an interior point is only as close as the square root of
// its tolerance; the result is exact up to rounding.
std::optional<Point> polish(const Problem& problem, Point point,
                            Multipliers multipliers = Multipliers::least);

// x with the multipliers of least 1-norm that balance its gradient on the active limits, within
// `tolerance` of the gradient's scale. If there are none, x is not optimal.
//
// On a degenerate problem the valid multipliers form an unbounded set, into which those of an
// interior-point method drift off.
std::optional<Point> with_least_multipliers(const Problem& problem, const ActiveSet& active,
                                            const std::vector<double>& x, double tolerance);

}  // namespace lpcircuit::digital
