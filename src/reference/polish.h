// From an interior point near the optimizer to the optimizer itself.
#pragma once

#include <optional>

#include "lpcircuit/problem.h"
#include "reference/kkt.h"

namespace lpcircuit::digital {

// The limits whose multipliers outweigh their slacks.
ActiveSet guess_active_set(const Problem& problem, const Point& interior);

// Solves the QP with the guessed limits as equalities, and corrects the guess until the result
// meets the optimality conditions. Where a limit is active with a zero multiplier, an interior
// point is only as close as the square root of its tolerance; this one is exact up to rounding.
std::optional<Point> polish(const Problem& problem, const Point& interior);

}  // namespace lpcircuit::digital
