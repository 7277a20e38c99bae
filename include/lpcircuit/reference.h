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
};

// Solves a convex problem with linear rows by Clp (LP) or Ipopt (QP), ignoring integrality.
// Throws SimulatorError if the solvers reach no verdict.
Reference solve_reference(const Problem& problem);

}  // namespace lpcircuit
