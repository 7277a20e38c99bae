// Numbers that only stand for zero or for infinity.
#pragma once

#include "lpcircuit/reference.h"

namespace lpcircuit::digital {

// Without entries such as cos(pi/2): those that are rounding errors beside the largest of their
// row, and beside 1 or the largest of their column.
Problem without_round_off(Problem problem);

// Whether x is of a size that the problem's limits account for. Round-off entries can otherwise
// make a point near 1e16 the optimizer of a problem that has none.
bool is_within_reach(const Problem& problem, const std::vector<double>& x);

// A limit is far if zero keeps it, and it is 1e4 times the smallest limit and 1e4 at least.
// This removes them, but for those that have a price in `answer`. Returns whether any went.
bool remove_far_limits(Problem& problem, const Reference& answer = {});

// Cuts down costs that dwarf all the others, and only serve to hold their columns at a bound.
// Returns whether there were any.
bool cap_huge_costs(Problem& problem);

// Moves the origin to those values of x that are 1e4 or more, so that what is left to find is
// small. Returns the new origin, or nothing if it has not moved.
std::vector<double> move_origin(Problem& problem, std::vector<double> x);

// Whether the optimizer rests on a far limit that has no price, so that it need not lie so far out.
bool rests_on_idle_far_limit(const Problem& problem, const Reference& optimum);

}  // namespace lpcircuit::digital
