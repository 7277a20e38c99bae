#include "reference/interior_point.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "problem/evaluate.h"
#include "reference/containment.h"
#include "reference/ipopt.h"

namespace lpcircuit::digital {
namespace {

using Ipopt::Index;

class QuadraticProgram final : public Ipopt::TNLP {
 public:
  QuadraticProgram(const Problem& problem, std::optional<Point>& result)
      : problem_(problem), result_(result) {}

  bool get_nlp_info(Index& n, Index& m, Index& jacobian_size, Index& hessian_size,
                    IndexStyleEnum& style) override {
    n = static_cast<Index>(problem_.columns.size());
    m = static_cast<Index>(problem_.rows.size());
    jacobian_size = static_cast<Index>(problem_.matrix.size());
    hessian_size = static_cast<Index>(problem_.quadratic.size());
    style = C_STYLE;
    return true;
  }

  bool get_bounds_info(Index n, double* x_lower, double* x_upper, Index m, double* row_lower,
                       double* row_upper) override {
    for (Index j = 0; j < n; ++j) {
      x_lower[j] = problem_.columns[j].lower;
      x_upper[j] = problem_.columns[j].upper;
    }
    for (Index i = 0; i < m; ++i) {
      row_lower[i] = problem_.rows[i].lower;
      row_upper[i] = problem_.rows[i].upper;
    }
    return true;
  }

  bool get_starting_point(Index n, bool, double* x, bool, double*, double*, Index, bool,
                          double*) override {
    std::fill_n(x, n, 0.0);
    clamp_to_bounds(problem_, std::span(x, n));
    return true;
  }

  bool eval_f(Index n, const double* x, bool, double& objective) override {
    objective = objective_at(problem_, std::span(x, n)).total;
    return true;
  }

  bool eval_grad_f(Index n, const double* x, bool, double* gradient) override {
    std::ranges::copy(gradient_at(problem_, std::span(x, n)), gradient);
    return true;
  }

  bool eval_g(Index n, const double* x, bool, Index, double* activities) override {
    std::ranges::copy(activities_at(problem_, std::span(x, n)), activities);
    return true;
  }

  bool eval_jac_g(Index, const double*, bool, Index, Index, Index* rows, Index* columns,
                  double* values) override {
    report(problem_.matrix, 1, rows, columns, values);
    return true;
  }

  bool eval_h(Index, const double*, bool, double factor, Index, const double*, bool, Index,
              Index* rows, Index* columns, double* values) override {
    report(problem_.quadratic, factor, rows, columns, values);
    return true;
  }

  void finalize_solution(Ipopt::SolverReturn, Index n, const double* x, const double* z_lower,
                         const double* z_upper, Index m, const double*, const double* lambda,
                         double, const Ipopt::IpoptData*,
                         Ipopt::IpoptCalculatedQuantities*) override {
    if (!std::all_of(x, x + n, [](double value) { return std::isfinite(value); })) return;
    Point& point = result_.emplace(Point{.x = {x, x + n}});
    for (Index i = 0; i < m; ++i) point.y.push_back(-lambda[i]);
    for (Index j = 0; j < n; ++j) point.z.push_back(z_lower[j] - z_upper[j]);
  }

 private:
  // Ipopt asks for the positions first, and for the values in later calls.
  static void report(std::span<const Entry> entries, double factor, Index* rows, Index* columns,
                     double* values) {
    for (size_t k = 0; k < entries.size(); ++k) {
      if (values) {
        values[k] = factor * entries[k].value;
      } else if (rows) {
        rows[k] = entries[k].row;
        columns[k] = entries[k].column;
      }
    }
  }

  const Problem& problem_;
  std::optional<Point>& result_;
};

// Ipopt refuses more equalities than variables, and with equally many it ignores the objective,
// even if they are redundant. Spare variables that rest at zero avoid both.
Problem with_spare_variables(Problem problem) {
  const auto is_equality = [](const auto& limits) { return limits.lower == limits.upper; };
  const auto equalities = std::ranges::count_if(problem.rows, is_equality) +
                          std::ranges::count_if(problem.columns, is_equality);
  for (int j = static_cast<int>(problem.columns.size()); j <= equalities; ++j) {
    problem.columns.push_back({.lower = -infinity});
    problem.quadratic.push_back({j, j, 1});
  }
  return problem;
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

}  // namespace

InteriorResult run_interior_point(const Problem& problem, Tuning tuning) {
  const Problem padded = with_spare_variables(problem);
  const std::unique_lock turn = lock_ipopt();
  const Solver solver = [](const Problem& quadratic, double setting) {
    SolverOutput found;
    found.conclusive = has_converged(run_ipopt(new QuadraticProgram(quadratic, found.point),
                                               options_text(static_cast<Tuning>(setting))));
    return found;
  };
  SolverOutput output = run_contained(padded, solver, static_cast<double>(tuning));
  if (output.point) {
    output.point->x.resize(problem.columns.size());
    output.point->z.resize(problem.columns.size());
  }
  return {std::move(output.point), output.conclusive};
}

}  // namespace lpcircuit::digital
