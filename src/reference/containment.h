// Clp asserts and MUMPS stops the program when numbers get out of hand. Neither may end ours.
#pragma once

#include <functional>
#include <optional>

#include "lpcircuit/problem.h"
#include "reference/kkt.h"

namespace lpcircuit::digital {

// What a solver returns: a point if it has one, and whether it stands by its verdict.
struct SolverOutput {
  std::optional<Point> point = {};
  bool conclusive = false;
};

// Calls `solver`, in a child process unless the problem is small and its numbers are moderate: a
// search solves thousands of those, each in less time than a fork takes. A solver that ends its
// process has no point and no verdict.
SolverOutput run_contained(const Problem& problem, const std::function<SolverOutput()>& solver);

}  // namespace lpcircuit::digital
