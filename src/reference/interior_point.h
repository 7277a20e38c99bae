// Ipopt, behind a function.
#pragma once

#include "lpcircuit/problem.h"
#include "reference/containment.h"

namespace lpcircuit::digital {

enum class Tuning { quick, accurate, cautious };

// Minimizes a convex QP. The point lies a little off the limits that are active at the optimizer.
// It is the last iterate, and conclusive if Ipopt has converged.
SolverOutput run_interior_point(const Problem& problem, Tuning tuning);

}  // namespace lpcircuit::digital
