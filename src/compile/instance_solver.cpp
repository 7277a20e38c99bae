#include "compile/instance_solver.h"

#include "base/time_limit.h"
#include "problem/supported.h"
#include "reference/nearby.h"

namespace lpcircuit {

InstanceSolver::InstanceSolver(Problem problem, std::vector<InputRange> ranges,
                               std::vector<double> column_sizes)
    : problem_(std::move(problem)),
      ranges_(std::move(ranges)),
      column_sizes_(std::move(column_sizes)),
      convex_qp_(is_convex_qp(problem_)) {}

const Reference& InstanceSolver::solve(std::span<const double> values) {
  TimeLimit::check();
  set_inputs(problem_, ranges_, values);
  if (!column_sizes_.empty()) return last_ = solve_reference_sized(problem_, column_sizes_, last_);
  return last_ = convex_qp_ ? solve_reference_near(problem_, last_)
                            : solve_general_reference(problem_, /*relax=*/true);
}

}  // namespace lpcircuit
