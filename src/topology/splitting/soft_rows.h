// A soft limit is a row with a priced slack column. In this circuit it needs no such column: its
// rectifier simply stops at the price.
#pragma once

#include <map>

#include "scale/scaled_problem.h"

namespace lpcircuit {

// By the user's row: what a unit past its side costs, in the user's units.
using Prices = std::map<int, double>;

// Removes the slack columns that are not read.
Prices absorb_slacks(ScaledProblem& problem);

}  // namespace lpcircuit
