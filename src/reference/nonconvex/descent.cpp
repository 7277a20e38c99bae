#include "reference/nonconvex/descent.h"

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

#include "problem/evaluate.h"
#include "problem/expression_gradient.h"
#include "reference/ipopt.h"
#include "reference/kkt.h"
#include "reference/nonconvex/runaway.h"
#include "reference/nonconvex/structure.h"

namespace lpcircuit::digital {
namespace {

using Ipopt::Index;

bool all_finite(const double* first, const double* last) {
  return std::all_of(first, last, [](double value) { return std::isfinite(value); });
}

// MUMPS multiplies derivatives with each other, and does not survive an overflow.
bool all_factorable(const double* first, const double* last) {
  return std::all_of(first, last, [](double value) { return std::abs(value) < 1e150; });
}

// An interior-point method leaves a trace of a multiplier on every inactive limit.
double without_trace(double multiplier, double value, double lower, double upper) {
  constexpr double largest_trace = 1e-5;
  const double slack = std::min(value - lower, upper - value);
  return std::abs(multiplier) < std::min(slack, largest_trace) ? 0 : multiplier;
}

// Ipopt refuses more equalities than variables, and with equally many it ignores the objective.
// Spare variables that rest at zero follow the free columns, and avoid both.
class NonlinearProgram final : public Ipopt::TNLP {
 public:
  // `point` holds the start, and then the last iterate with its multipliers. `previous` gets the
  // iterate before that.
  NonlinearProgram(const Problem& problem, const SmoothModel& model, Reference& point,
                   std::vector<double>& previous)
      : problem_(problem),
        model_(model),
        point_(point),
        previous_(previous),
        x_(point.x),
        slopes_(x_.size()),
        free_count_(static_cast<Index>(model.free_columns.size())) {}

  bool get_nlp_info(Index& n, Index& m, Index& jacobian_size, Index& hessian_size,
                    IndexStyleEnum& style) override {
    Index equalities = 0;
    jacobian_size = 0;
    hessian_size = static_cast<Index>(model_.objective.curvatures.size());
    for (const SmoothFunction& row : model_.rows) {
      if (lower(row) == upper(row)) ++equalities;
      jacobian_size += static_cast<Index>(row.free_columns.size());
      hessian_size += static_cast<Index>(row.curvatures.size());
    }
    n = std::max(free_count_, equalities + 1);
    m = static_cast<Index>(model_.rows.size());
    hessian_size += n - free_count_;
    style = C_STYLE;
    return true;
  }

  bool get_bounds_info(Index n, double* x_lower, double* x_upper, Index m, double* row_lower,
                       double* row_upper) override {
    std::fill_n(x_lower, n, -infinity);
    std::fill_n(x_upper, n, infinity);
    for (Index k = 0; k < free_count_; ++k) {
      const Column& column = problem_.columns[model_.free_columns[k]];
      x_lower[k] = std::min(column.lower, column.upper);  // They may cross by their rounding.
      x_upper[k] = column.upper;
    }
    for (Index i = 0; i < m; ++i) {
      row_lower[i] = lower(model_.rows[i]);
      row_upper[i] = upper(model_.rows[i]);
    }
    return true;
  }

  // Asked for under far_options: each column is measured by its size at the start.
  bool get_scaling_parameters(double& objective_scale, bool& scales_columns, Index n,
                              double* column_scales, bool& scales_rows, Index m,
                              double* row_scales) override {
    const auto size_of = [&](int j) { return std::max(1.0, std::abs(x_[j])); };
    const auto scale_of = [&](const SmoothFunction& function) {
      find_slopes(function);
      double largest = 1;
      for (const int j : function.free_columns)
        largest = std::max(largest, std::abs(slopes_[j]) * size_of(j));
      return 1 / largest;
    };
    scales_columns = scales_rows = true;
    std::fill_n(column_scales, n, 1.0);
    for (Index k = 0; k < free_count_; ++k) column_scales[k] = 1 / size_of(model_.free_columns[k]);
    for (Index i = 0; i < m; ++i) row_scales[i] = scale_of(model_.rows[i]);
    objective_scale = scale_of(model_.objective);
    return true;
  }

  bool get_starting_point(Index n, bool, double* x, bool, double*, double*, Index, bool,
                          double*) override {
    std::fill_n(x, n, 0.0);
    for (Index k = 0; k < free_count_; ++k) x[k] = point_.x[model_.free_columns[k]];
    return true;
  }

  bool eval_f(Index n, const double* x, bool, double& objective) override {
    move_to(x);
    objective = value(model_.objective);
    for (Index k = free_count_; k < n; ++k) objective += x[k] * x[k] / 2;
    return std::isfinite(objective);
  }

  bool eval_grad_f(Index n, const double* x, bool, double* gradient) override {
    move_to(x);
    std::fill_n(gradient, free_count_, 0.0);
    std::copy(x + free_count_, x + n, gradient + free_count_);
    find_slopes(model_.objective);
    for (const int j : model_.objective.free_columns) gradient[model_.positions[j]] = slopes_[j];
    return all_factorable(gradient, gradient + n);
  }

  bool eval_g(Index, const double* x, bool, Index m, double* activities) override {
    move_to(x);
    for (Index i = 0; i < m; ++i) activities[i] = value(model_.rows[i]);
    return all_finite(activities, activities + m);
  }

  // Ipopt asks for the positions first, and for the values in later calls.
  bool eval_jac_g(Index, const double* x, bool, Index m, Index, Index* rows, Index* columns,
                  double* values) override {
    if (values) move_to(x);
    size_t k = 0;
    for (Index i = 0; i < m; ++i) {
      if (values) find_slopes(model_.rows[i]);
      for (const int j : model_.rows[i].free_columns) {
        if (values) {
          values[k] = slopes_[j];
        } else {
          rows[k] = i;
          columns[k] = model_.positions[j];
        }
        ++k;
      }
    }
    return !values || all_factorable(values, values + k);
  }

  bool eval_h(Index n, const double* x, bool, double objective_weight, Index m,
              const double* lambda, bool, Index, Index* rows, Index* columns,
              double* values) override {
    if (values) {
      move_to(x);
      previous_ = x_;  // Ipopt needs second derivatives only where it takes a step from.
    }
    size_t k = 0;
    const auto report = [&](const SmoothFunction::Curvature& curvature, double weight) {
      if (values) {
        values[k] = weight == 0 ? 0 : weight * curvature.value.at(x_);
      } else {
        rows[k] = curvature.row;
        columns[k] = curvature.column;
      }
      ++k;
    };
    for (const auto& curvature : model_.objective.curvatures)
      report(curvature, objective_weight * model_.objective.factor);
    for (Index spare = free_count_; spare < n; ++spare) report({spare, spare, 1}, objective_weight);
    for (Index i = 0; i < m; ++i) {
      const double weight = values ? lambda[i] * model_.rows[i].factor : 0;
      for (const auto& curvature : model_.rows[i].curvatures) report(curvature, weight);
    }
    return !values || all_factorable(values, values + k);
  }

  void finalize_solution(Ipopt::SolverReturn, Index n, const double* x, const double* z_lower,
                         const double* z_upper, Index m, const double* activities,
                         const double* lambda, double, const Ipopt::IpoptData*,
                         Ipopt::IpoptCalculatedQuantities*) override {
    if (!all_finite(x, x + n)) return;
    move_to(x);
    point_.x = x_;
    for (Index i = 0; i < m; ++i) {
      const SmoothFunction& row = model_.rows[i];
      point_.duals[row.row] = without_trace(-lambda[i], activities[i], lower(row), upper(row)) *
                              row.factor / model_.objective.factor;
    }
    for (Index k = 0; k < free_count_; ++k) {
      const int j = model_.free_columns[k];
      const Column& column = problem_.columns[j];
      point_.reduced_costs[j] =
          without_trace(z_lower[k] - z_upper[k], x[k], column.lower, column.upper) /
          model_.objective.factor;
    }
  }

 private:
  [[nodiscard]] double upper(const SmoothFunction& row) const {
    return row.factor * problem_.rows[row.row].upper;
  }
  [[nodiscard]] double lower(const SmoothFunction& row) const {
    return std::min(row.factor * problem_.rows[row.row].lower, upper(row));
  }
  [[nodiscard]] double value(const SmoothFunction& function) const {
    return function.factor * function.expression.at(x_);
  }

  void move_to(const double* x) {
    for (Index k = 0; k < free_count_; ++k) x_[model_.free_columns[k]] = x[k];
  }

  void find_slopes(const SmoothFunction& function) {
    for (const int j : function.columns) slopes_[j] = 0;
    add_gradient(function.expression, x_, function.factor, slopes_);
  }

  const Problem& problem_;
  const SmoothModel& model_;
  Reference& point_;
  std::vector<double>& previous_;
  std::vector<double> x_;
  std::vector<double> slopes_;
  Index free_count_;
};

// Exact bounds keep the iterates inside domains such as that of sqrt(x).
constexpr std::string_view first_options = R"(
  max_iter 500
  tol 1e-10
  acceptable_tol 1e-7
  bound_relax_factor 0
  mumps_mem_percent 100
  mumps_permuting_scaling 0
  mumps_scaling 0
  mumps_pivot_order 0
)";

// For feasible sets without an interior, and for redundant equalities.
constexpr std::string_view second_options = R"(
  max_iter 500
  tol 1e-8
  bound_relax_factor 1e-9
  perturb_always_cd yes
)";

// The default barrier would push the start far into the interior, and perhaps to another optimum.
constexpr std::string_view warm_options = R"(
  mu_init 1e-6
  bound_push 1e-6
  bound_frac 1e-6
  slack_bound_push 1e-6
  slack_bound_frac 1e-6
)";

// For a start far from the origin, where only relative measures mean anything.
constexpr std::string_view far_options = R"(
  nlp_scaling_method user-scaling
  constr_viol_tol 1e20
  compl_inf_tol 1e20
  dual_inf_tol 1e20
  nlp_lower_bound_inf -1e20
  nlp_upper_bound_inf 1e20
)";

// Within `tolerance` of the size of each row's terms.
bool keeps(const Problem& problem, std::span<const SmoothFunction> rows, std::span<const double> x,
           double tolerance) {
  std::vector<double> slopes(x.size());
  return std::ranges::all_of(rows, [&](const SmoothFunction& function) {
    add_gradient(function.expression, x, 1, slopes);
    double size = 1 / function.factor;
    for (const int j : function.columns) {
      const double term = std::abs(std::exchange(slopes[j], 0) * x[j]);
      if (std::isfinite(term)) size = std::max(size, term);
    }
    const double activity = function.expression.at(x);
    const Row& row = problem.rows[function.row];
    return std::isfinite(activity) && activity >= row.lower - tolerance * size &&
           activity <= row.upper + tolerance * size;
  });
}

Ending ending_of(Ipopt::ApplicationReturnStatus status, bool feasible, double fall) {
  constexpr double endless_fall = 1e15;
  if (!feasible)
    return status == Ipopt::Infeasible_Problem_Detected ? Ending::infeasible : Ending::stuck;
  if (has_converged(status) && std::isfinite(fall)) return Ending::optimal;
  const bool diverged = status == Ipopt::Diverging_Iterates && fall > 0;
  return diverged || fall > endless_fall ? Ending::unbounded : Ending::stuck_feasible;
}

// What Ipopt makes of it.
Descent converge(const Problem& problem, const SmoothModel& model, const std::vector<double>& x,
                 const std::string& options, std::vector<double>& last_step) {
  constexpr double tolerance = 1e-6;
  Reference point{.status = Status::optimal,
                  .x = x,
                  .duals = std::vector<double>(problem.rows.size()),
                  .reduced_costs = std::vector<double>(x.size()),
                  .local = true};
  std::vector<double> previous = x;
  Ipopt::ApplicationReturnStatus status = Ipopt::Solve_Succeeded;
  if (!model.free_columns.empty()) {
    const std::unique_lock turn = lock_ipopt();
    status = run_ipopt(new NonlinearProgram(problem, model, point, previous), options);
  }
  clamp_to_bounds(problem, point.x);
  point.objective = objective_at(problem, point.x).total;

  const double first = model.objective.factor * model.objective.expression.at(x);
  const double last = model.objective.factor * model.objective.expression.at(point.x);
  const Ending ending = ending_of(status, keeps(problem, model.rows, point.x, tolerance),
                                  (std::isfinite(first) ? first : 0) - last);
  if (ending != Ending::optimal) return {ending};
  last_step = point.x;
  for (size_t j = 0; j < x.size(); ++j) last_step[j] -= previous[j];
  price_fixed_columns(problem, point);
  return {ending, std::move(point)};
}

Descent attempt(const Problem& problem, const SmoothModel& model, const std::vector<double>& x,
                const std::string& options) {
  const double unit = 1 / std::abs(model.objective.factor);
  std::vector<double> last_step;
  Descent descent = converge(problem, model, x, options, last_step);
  if (descent.ending != Ending::optimal || !runs_away(problem, descent.optimum, last_step, unit))
    return descent;

  // The limit may also be reached nearby, as that of y * exp(-x) is at y = 0. So the columns that
  // went furthest are held back in turn.
  constexpr size_t most_held = 3;
  std::vector<int> columns = model.free_columns;
  std::ranges::stable_sort(columns, {},
                           [&](int j) { return -std::abs(descent.optimum.x[j] - x[j]); });
  columns.resize(columns.size() == 1 ? 0 : std::min(columns.size(), most_held));
  for (const int j : columns) {
    Problem held = problem;
    held.columns[j].lower = held.columns[j].upper = x[j];
    std::vector<double> held_step;
    Descent nearby = converge(held, model, x, options, held_step);
    if (nearby.ending == Ending::optimal &&
        std::abs(nearby.optimum.reduced_costs[j]) <= 1e-8 * unit / std::max(1.0, std::abs(x[j])) &&
        !improves(problem, descent.optimum.objective - problem.constant,
                  nearby.optimum.objective - problem.constant, unit) &&
        !runs_away(problem, nearby.optimum, last_step, unit) &&
        !runs_away(problem, nearby.optimum, held_step, unit)) {
      return nearby;
    }
  }
  return {Ending::unbounded};
}

// Far out, a slope below Ipopt's tolerance can still be worth much, as that of log(x) is. So the
// search goes on in units of the point's own size, until it stays where it is.
Descent followed_outwards(const Problem& problem, const SmoothModel& model, Descent descent) {
  constexpr double far = 1e3;
  constexpr int most_rounds = 6;
  const std::string options =
      std::string(warm_options) + std::string(far_options) + std::string(first_options);
  for (int round = 0; round < most_rounds && descent.ending == Ending::optimal; ++round) {
    const std::vector<double>& x = descent.optimum.x;
    if (std::ranges::none_of(model.free_columns, [&](int j) { return std::abs(x[j]) > far; }))
      break;
    Descent next = attempt(problem, model, x, options);
    if (next.ending == Ending::unbounded) return next;
    if (next.ending != Ending::optimal ||
        !improves(problem, next.optimum.objective - problem.constant,
                  descent.optimum.objective - problem.constant, 0)) {
      break;
    }
    const auto has_left = [&](int j) {
      return std::abs(next.optimum.x[j]) > std::max(endless, 2 * std::abs(x[j]));
    };
    if (std::ranges::any_of(model.free_columns, has_left)) return {Ending::unbounded};
    descent = std::move(next);
  }
  return descent;
}

}  // namespace

Descent descend(const Problem& problem, const SmoothModel& model, std::vector<double> x,
                Start start) {
  constexpr double rounding = 1e-9;
  clamp_to_bounds(problem, x);
  if (!keeps(problem, model.constant_rows, x, rounding)) return {Ending::infeasible};

  const std::string barrier(start == Start::warm ? warm_options : "");
  Descent first = attempt(problem, model, x, barrier + std::string(first_options));
  if (first.ending != Ending::stuck && first.ending != Ending::stuck_feasible)
    return followed_outwards(problem, model, std::move(first));
  Descent second = attempt(problem, model, x, barrier + std::string(second_options));
  const bool contradicts =
      first.ending == Ending::stuck_feasible && second.ending == Ending::infeasible;
  return second.ending == Ending::stuck || contradicts
             ? first
             : followed_outwards(problem, model, std::move(second));
}

bool improves(const Problem& problem, double objective, double best, double unit) {
  constexpr double accuracy = 1e-8;
  return sense_sign(problem) * (best - objective) > accuracy * std::max(unit, std::abs(best));
}

void price_fixed_columns(const Problem& problem, Reference& optimum) {
  if (std::ranges::none_of(problem.columns, is_fixed)) return;
  std::vector<double> prices = gradient_at(problem, optimum.x);
  for (const auto& [i, j, value] : jacobian_at(problem, optimum.x)) {
    if (optimum.duals[i] != 0) prices[j] -= optimum.duals[i] * value;
  }
  for (size_t j = 0; j < prices.size(); ++j) {
    if (is_fixed(problem.columns[j]))
      optimum.reduced_costs[j] = std::isfinite(prices[j]) ? prices[j] : 0;
  }
}

}  // namespace lpcircuit::digital
