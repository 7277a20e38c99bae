// The digital answer that circuits are scored against.
#pragma once

#include <vector>

#include "lpcircuit/problem.h"
#include "lpcircuit/status.h"

namespace lpcircuit {

struct Reference {
  Status status = Status::infeasible;  // optimal, infeasible or unbounded.
  double objective = 0;                // In the user's sense, with the constant.
  std::vector<double> x = {};          // The vectors are empty unless the status is optimal.
  // The derivative of the objective by each row's and each column's active bound.
  std::vector<double> duals = {};
  std::vector<double> reduced_costs = {};
  double seconds = 0;  // Wall-clock time of the solve.
  bool local = false;  // The best of several local searches: a better point may exist.
};

// Solves a convex problem with linear rows by Clp (LP) or Ipopt (QP), ignoring integrality.
// Throws SimulatorError if the solvers reach no verdict.
Reference solve_reference(const Problem& problem);

// The same for all that the penalty circuit takes. Nonlinear and non-convex problems get the best
// point that Ipopt reaches from several starts. Unless `relax`, integer columns must be binary, and
// are searched exhaustively. Throws InputError if there are too many of them for that.
Reference solve_general_reference(const Problem& problem, bool relax = false);

}  // namespace lpcircuit
