#include "compile/instance_solver.h"

#include "problem/supported.h"
#include "reference/nearby.h"

namespace lpcircuit {

InstanceSolver::InstanceSolver(Problem problem, std::vector<InputRange> ranges)
    : problem_(std::move(problem)),
      ranges_(std::move(ranges)),
      convex_qp_(is_convex_qp(problem_)) {}

const Reference& InstanceSolver::solve(std::span<const double> values) {
  set_inputs(problem_, ranges_, values);
  return last_ = convex_qp_ ? solve_reference_near(problem_, last_)
                            : solve_general_reference(problem_, /*relax=*/true);
}

}  // namespace lpcircuit
