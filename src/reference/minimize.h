// One try at a convex QP, in one scaling.
#pragma once

#include <vector>

#include "lpcircuit/reference.h"
#include "reference/kkt.h"

namespace lpcircuit::digital {

// What the solvers claim. It has yet to be checked.
struct Claim {
  Status status = Status::infeasible;
  Point point = {};              // The optimum, or a feasible x of an unbounded problem.
  std::vector<double> ray = {};  // Of an unbounded problem.
};

// `problem` is in normal form. Throws SimulatorError if the solvers reach no verdict.
Claim minimize(const Problem& problem);

}  // namespace lpcircuit::digital
