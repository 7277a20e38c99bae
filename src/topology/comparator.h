// The comparator network: an exact penalty, with one comparator a row and one op-amp a variable.
// docs/comparator.md has its equations.
#pragma once

#include "topology/primal_dual.h"

namespace lpcircuit {

// For an LP. Here the damping and the integral time are those of the variables' amplifiers.
Blueprint build_comparator(const ScaledProblem& problem, const LoopSettings& settings);

}  // namespace lpcircuit
