// Clp asserts and MUMPS stops the program when numbers get out of hand. Neither may end ours.
#pragma once

#include <optional>

#include "lpcircuit/problem.h"
#include "reference/kkt.h"

namespace lpcircuit::digital {

// What a solver returns: a point if it has one, and whether it stands by its verdict.
struct SolverOutput {
  std::optional<Point> point = {};
  bool conclusive = false;
};

// Like a ChildWork, it has only its arguments: the numbers of an LP or QP, and a setting.
using Solver = SolverOutput (*)(const Problem& problem, double setting);

// Calls `solver`, in a child process unless the problem is small and its numbers are moderate: a
// search solves thousands of those, each in less time than a fork takes. A solver that ends its
// process has no point and no verdict.
SolverOutput run_contained(const Problem& problem, Solver solver, double setting);

}  // namespace lpcircuit::digital
