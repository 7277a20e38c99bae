#include "reference/interior_point.h"

#include <algorithm>
#include <utility>

#include "problem/evaluate.h"
#include "reference/ipopt.h"

namespace lpcircuit::digital {
namespace {

SmoothProgram quadratic_program(const Problem& problem) {
  using At = SmoothProgram::At;
  const auto values_of = [](const std::vector<Entry>& entries, double factor) {
    std::vector<double> values;
    for (const Entry& entry : entries) values.push_back(factor * entry.value);
    return values;
  };
  SmoothProgram program{problem};
  program.equalities = std::ranges::count_if(problem.rows, is_equality) +
                       std::ranges::count_if(problem.columns, is_equality);
  program.start.resize(problem.columns.size());
  clamp_to_bounds(problem, program.start);
  program.objective = [&](At x) { return objective_at(problem, x).total; };
  program.gradient = [&](At x) { return gradient_at(problem, x); };
  program.activities = [&](At x) { return activities_at(problem, x); };
  program.slopes = [&, values_of](At) { return values_of(problem.matrix, 1); };
  program.curvatures = [&, values_of](At, double weight, At) {
    return values_of(problem.quadratic, weight);
  };
  return program;
}

std::string options_text(Tuning tuning) {
  const std::string common = R"(
    hessian_constant yes
    jac_c_constant yes
    jac_d_constant yes
  )";
  // Without safeguards, since only a point that polishing has certified is taken from it.
  const std::string quick = R"(
    mehrotra_algorithm yes
    max_iter 60
    tol 1e-8
    bound_relax_factor 1e-11
    fast_step_computation yes
    mumps_mem_percent 50
    mumps_permuting_scaling 0
    mumps_scaling 0
    mumps_pivot_order 0
  )";
  // Relaxed bounds give an interior to feasible sets that have none.
  const std::string accurate = R"(
    max_iter 1000
    mu_strategy adaptive
    tol 1e-11
    acceptable_tol 1e-7
    bound_relax_factor 1e-11
  )";
  // The perturbation is for redundant equalities that the linear solver fails to notice.
  const std::string cautious = R"(
    max_iter 1000
    mu_strategy monotone
    tol 1e-9
    bound_relax_factor 1e-8
    perturb_always_cd yes
  )";
  return common + (tuning == Tuning::quick      ? quick
                   : tuning == Tuning::accurate ? accurate
                                                : cautious);
}

SolverOutput solve_quadratic(const Problem& problem, double tuning) {
  IpoptResult result =
      run_ipopt(quadratic_program(problem), options_text(static_cast<Tuning>(tuning)));
  return {std::move(result.point), result.verdict == IpoptResult::Verdict::converged};
}

}  // namespace

SolverOutput run_interior_point(const Problem& problem, Tuning tuning) {
  const std::unique_lock turn = lock_ipopt();
  return run_contained(problem, solve_quadratic, static_cast<double>(tuning));
}

}  // namespace lpcircuit::digital
