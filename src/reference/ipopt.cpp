#include "reference/ipopt.h"

#include <IpIpoptApplication.hpp>
#include <IpTNLP.hpp>
#include <algorithm>
#include <cmath>
#include <sstream>
#include <utility>

#include "base/ensure.h"
#include "base/ranges.h"
#include "problem/evaluate.h"

namespace lpcircuit::digital {
namespace {

using Ipopt::Index;

bool all_below(std::span<const double> values, double limit) {
  return std::ranges::all_of(values, [&](double value) { return std::abs(value) < limit; });
}

// Returns whether Ipopt may use them.
bool hand_over(const std::vector<double>& values, double limit, double* to) {
  std::ranges::copy(values, to);
  return all_below(values, limit);
}

void hand_over_positions(std::span<const Entry> entries, Index* rows, Index* columns) {
  std::ranges::transform(entries, rows, &Entry::row);
  std::ranges::transform(entries, columns, &Entry::column);
}

// Ipopt refuses more equalities than variables, and with equally many it ignores the objective,
// even if they are redundant. Spare variables follow the columns and avoid both. Each adds half its
// square to the objective, and so rests at zero.
class IpoptAdapter final : public Ipopt::TNLP {
 public:
  IpoptAdapter(const SmoothProgram& program, IpoptResult& result)
      : program_(program),
        outline_(program.outline),
        result_(result),
        columns_(outline_.columns.size()),
        spares_(std::max(columns_, program.equalities + 1) - columns_) {}

  bool get_nlp_info(Index& n, Index& m, Index& jacobian_size, Index& hessian_size,
                    IndexStyleEnum& style) override {
    n = static_cast<Index>(columns_ + spares_);
    m = static_cast<Index>(outline_.rows.size());
    jacobian_size = static_cast<Index>(outline_.matrix.size());
    hessian_size = static_cast<Index>(outline_.quadratic.size() + spares_);
    style = C_STYLE;
    return true;
  }

  bool get_bounds_info(Index n, double* x_lower, double* x_upper, Index, double* row_lower,
                       double* row_upper) override {
    std::fill_n(x_lower, n, -infinity);
    std::fill_n(x_upper, n, infinity);
    std::ranges::transform(outline_.columns, x_lower, &Column::lower);
    std::ranges::transform(outline_.columns, x_upper, &Column::upper);
    std::ranges::transform(outline_.rows, row_lower, &Row::lower);
    std::ranges::transform(outline_.rows, row_upper, &Row::upper);
    return true;
  }

  bool get_scaling_parameters(double& objective_scale, bool& scales_columns, Index n,
                              double* column_scales, bool& scales_rows, Index m,
                              double* row_scales) override {
    scales_columns = scales_rows = true;
    objective_scale = program_.objective_scale;
    std::fill_n(column_scales, n, 1.0);
    std::fill_n(row_scales, m, 1.0);
    std::ranges::copy(program_.column_scales, column_scales);
    std::ranges::copy(program_.row_scales, row_scales);
    return true;
  }

  bool get_starting_point(Index n, bool, double* x, bool, double*, double*, Index, bool,
                          double*) override {
    std::fill_n(x, n, 0.0);
    std::ranges::copy(program_.start, x);
    return true;
  }

  bool eval_f(Index, const double* x, bool, double& objective) override {
    objective = program_.objective({x, columns_});
    for (const double spare : std::span(x + columns_, spares_)) objective += spare * spare / 2;
    return std::isfinite(objective);
  }

  bool eval_grad_f(Index, const double* x, bool, double* gradient) override {
    std::copy_n(x + columns_, spares_, gradient + columns_);
    return hand_over(program_.gradient({x, columns_}), program_.largest_derivative, gradient);
  }

  bool eval_g(Index, const double* x, bool, Index, double* activities) override {
    return hand_over(program_.activities({x, columns_}), infinity, activities);
  }

  // Ipopt asks for the positions first, and for the values in later calls.
  bool eval_jac_g(Index, const double* x, bool, Index, Index, Index* rows, Index* columns,
                  double* values) override {
    if (values)
      return hand_over(program_.slopes({x, columns_}), program_.largest_derivative, values);
    if (rows) hand_over_positions(outline_.matrix, rows, columns);
    return true;
  }

  bool eval_h(Index, const double* x, bool, double objective_weight, Index, const double* lambda,
              bool, Index, Index* rows, Index* columns, double* values) override {
    const size_t first_spare = outline_.quadratic.size();
    if (values) {
      std::fill_n(values + first_spare, spares_, objective_weight);
      const std::span row_weights(lambda, outline_.rows.size());
      return hand_over(program_.curvatures({x, columns_}, objective_weight, row_weights),
                       program_.largest_derivative, values);
    }
    if (!rows) return true;
    hand_over_positions(outline_.quadratic, rows, columns);
    for (size_t k = 0; k < spares_; ++k)
      rows[first_spare + k] = columns[first_spare + k] = static_cast<Index>(columns_ + k);
    return true;
  }

  void finalize_solution(Ipopt::SolverReturn, Index n, const double* x, const double* z_lower,
                         const double* z_upper, Index m, const double* activities,
                         const double* lambda, double, const Ipopt::IpoptData*,
                         Ipopt::IpoptCalculatedQuantities*) override {
    if (!all_below(std::span(x, n), infinity)) return;
    Point& point = result_.point.emplace(Point{.x = {x, x + columns_}});
    for (Index i = 0; i < m; ++i) point.y.push_back(-lambda[i]);
    for (size_t j = 0; j < columns_; ++j) point.z.push_back(z_lower[j] - z_upper[j]);
    result_.activities.assign(activities, activities + m);
  }

 private:
  const SmoothProgram& program_;
  const Problem& outline_;
  IpoptResult& result_;
  size_t columns_, spares_;
};

IpoptResult::Verdict verdict_of(Ipopt::ApplicationReturnStatus status) {
  using enum IpoptResult::Verdict;
  if (status == Ipopt::Solve_Succeeded || status == Ipopt::Solved_To_Acceptable_Level)
    return converged;
  if (status == Ipopt::Infeasible_Problem_Detected) return infeasible;
  return status == Ipopt::Diverging_Iterates ? diverged : none;
}

SmoothProgram quadratic_program(const Problem& problem) {
  using At = SmoothProgram::At;
  const auto values_of = [](const std::vector<Entry>& entries, double factor) {
    return mapped(entries, [&](const Entry& entry) { return factor * entry.value; });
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

std::unique_lock<std::mutex> lock_ipopt() {
  static std::mutex mumps;
  return std::unique_lock(mumps);
}

IpoptResult run_ipopt(const SmoothProgram& program, const std::string& options) {
  ensure(program.start.size() == program.outline.columns.size(), "a start for each column");
  const Ipopt::SmartPtr<Ipopt::IpoptApplication> ipopt =
      new Ipopt::IpoptApplication(/*create_console_out=*/false);
  std::istringstream stream(options);  // In place of any ipopt.opt lying around.
  if (ipopt->Initialize(stream) != Ipopt::Solve_Succeeded)
    throw SimulatorError("the reference solver Ipopt rejected its options");
  IpoptResult result;
  result.verdict = verdict_of(ipopt->OptimizeTNLP(new IpoptAdapter(program, result)));
  return result;
}

SolverOutput run_interior_point(const Problem& problem, Tuning tuning) {
  const std::unique_lock turn = lock_ipopt();
  return run_contained(problem, solve_quadratic, static_cast<double>(tuning));
}

}  // namespace lpcircuit::digital
