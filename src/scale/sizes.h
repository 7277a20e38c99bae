// A second equilibration, for problems whose coefficients say little about their columns' sizes:
// one column far larger than the rest, a big-M row, an entry that is nearly zero. It asks at which
// value each unknown alone would fill its tightest row. Like the first, it reads the data alone.
#pragma once

#include <vector>

#include "scale/scaled_problem.h"

namespace lpcircuit {

// Gives each variable its size, which stays infinite where the data suggest none.
void estimate_sizes(ScaledProblem& problem);

// The same for the multipliers, whose rows are the variables' gradients: first the constraints',
// and then those of each variable's bounds.
std::vector<double> multiplier_sizes(const ScaledProblem& problem);

}  // namespace lpcircuit
