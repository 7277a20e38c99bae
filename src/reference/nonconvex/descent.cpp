#include "reference/nonconvex/descent.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/ensure.h"
#include "base/ranges.h"
#include "problem/evaluate.h"
#include "problem/expression_gradient.h"
#include "reference/ipopt.h"
#include "reference/kkt.h"
#include "reference/nonconvex/structure.h"

namespace lpcircuit::digital {
namespace {

// An interior-point method leaves a trace of a multiplier on every inactive limit.
double without_trace(double multiplier, double value, const auto& limits) {
  constexpr double largest_trace = 1e-5;
  const double slack = std::min(value - limits.lower, limits.upper - value);
  return std::abs(multiplier) < std::min(slack, largest_trace) ? 0 : multiplier;
}

// Turns the model's functions of all columns into Ipopt's functions of the free ones.
class FreeColumns {
 public:
  using Values = SmoothProgram::Values;
  using At = SmoothProgram::At;

  FreeColumns(const Problem& problem, const SmoothModel& model, const std::vector<double>& start)
      : model_(model), x_(start), previous_(start), slopes_(start.size()) {
    for (const int j : model.free_columns) {
      const Column& column = problem.columns[j];
      // Limits may cross by their rounding.
      outline_.columns.push_back(
          {.lower = std::min(column.lower, column.upper), .upper = column.upper});
    }
    outline_curvatures(model.objective);
    for (int i = 0; i < std::ssize(model.rows); ++i) {
      const SmoothFunction& row = model.rows[i];
      const double upper = row.factor * problem.rows[row.row].upper;
      outline_.rows.push_back(
          {.lower = std::min(row.factor * problem.rows[row.row].lower, upper), .upper = upper});
      for (const int j : row.free_columns) outline_.matrix.push_back({i, model.positions[j]});
      outline_curvatures(row);
    }
  }

  // Each column is measured by its size at the start.
  SmoothProgram program() {
    SmoothProgram program{outline_};
    program.equalities = std::ranges::count_if(outline_.rows, is_equality);
    program.start = mapped(model_.free_columns, [&](int j) { return x_[j]; });
    program.column_scales = mapped(model_.free_columns, [&](int j) { return 1 / size_of(j); });
    for (const SmoothFunction& row : model_.rows) program.row_scales.push_back(scale_of(row));
    program.objective_scale = scale_of(model_.objective);
    program.objective = [this](At x) {
      return model_.objective.factor * model_.objective.expression.at(move_to(x));
    };
    program.gradient = std::bind_front(&FreeColumns::gradient, this);
    program.activities = std::bind_front(&FreeColumns::activities, this);
    program.slopes = std::bind_front(&FreeColumns::row_slopes, this);
    program.curvatures = std::bind_front(&FreeColumns::curvatures, this);
    // MUMPS multiplies derivatives with each other, and does not survive an overflow.
    program.largest_derivative = 1e150;
    return program;
  }

  // Ipopt's last iterate and its multipliers, in the problem's terms.
  void restore(const Problem& problem, const Point& found, At activities, Reference& point) {
    point.x = move_to(found.x);
    for (size_t i = 0; i < model_.rows.size(); ++i) {
      const SmoothFunction& row = model_.rows[i];
      point.duals[row.row] = without_trace(found.y[i], activities[i], outline_.rows[i]) *
                             row.factor / model_.objective.factor;
    }
    for (size_t k = 0; k < found.x.size(); ++k) {
      const int j = model_.free_columns[k];
      point.reduced_costs[j] =
          without_trace(found.z[k], found.x[k], problem.columns[j]) / model_.objective.factor;
    }
  }

  // The iterate before the last.
  [[nodiscard]] const Values& previous() const { return previous_; }

 private:
  void outline_curvatures(const SmoothFunction& function) {
    for (const auto& [row, column, value] : function.curvatures)
      outline_.quadratic.push_back({row, column});
  }

  [[nodiscard]] double size_of(int j) const { return std::max(1.0, std::abs(x_[j])); }

  double scale_of(const SmoothFunction& function) {
    find_slopes(function);
    double largest = 1;
    for (const int j : function.free_columns) raise_to(largest, std::abs(slopes_[j]) * size_of(j));
    return 1 / largest;
  }

  Values gradient(At x) {
    move_to(x);
    find_slopes(model_.objective);
    Values values(x.size());
    for (const int j : model_.objective.free_columns) values[model_.positions[j]] = slopes_[j];
    return values;
  }

  Values activities(At x) {
    move_to(x);
    return mapped(model_.rows, [&](const auto& row) { return row.factor * row.expression.at(x_); });
  }

  Values row_slopes(At x) {
    move_to(x);
    Values values;
    for (const SmoothFunction& row : model_.rows) {
      find_slopes(row);
      for (const int j : row.free_columns) values.push_back(slopes_[j]);
    }
    return values;
  }

  Values curvatures(At x, double objective_weight, At row_weights) {
    previous_ = move_to(x);  // Ipopt needs second derivatives only where it takes a step from.
    Values values;
    const auto add = [&](const SmoothFunction& function, double weight) {
      weight *= function.factor;
      for (const auto& curvature : function.curvatures)
        values.push_back(weight == 0 ? 0 : weight * curvature.value.at(x_));
    };
    add(model_.objective, objective_weight);
    for (size_t i = 0; i < model_.rows.size(); ++i) add(model_.rows[i], row_weights[i]);
    return values;
  }

  const Values& move_to(At x) {
    for (size_t k = 0; k < x.size(); ++k) x_[model_.free_columns[k]] = x[k];
    return x_;
  }

  void find_slopes(const SmoothFunction& function) {
    for (const int j : function.columns) slopes_[j] = 0;
    add_gradient(function.expression, x_, function.factor, slopes_);
  }

  const SmoothModel& model_;
  Problem outline_;
  Values x_, previous_, slopes_;
};

// Exact bounds keep the iterates inside domains such as that of sqrt(x).
constexpr const char* first_options = R"(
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
constexpr const char* second_options = R"(
  max_iter 500
  tol 1e-8
  bound_relax_factor 1e-9
  perturb_always_cd yes
)";

// The default barrier would push the start far into the interior, and perhaps to another optimum.
constexpr const char* warm_options = R"(
  mu_init 1e-6
  bound_push 1e-6
  bound_frac 1e-6
  slack_bound_push 1e-6
  slack_bound_frac 1e-6
)";

// For a start far from the origin, where only relative measures mean anything.
constexpr const char* far_options = R"(
  nlp_scaling_method user-scaling
  constr_viol_tol 1e20
  compl_inf_tol 1e20
  dual_inf_tol 1e20
  nlp_lower_bound_inf -1e20
  nlp_upper_bound_inf 1e20
)";

// Within `tolerance` of the size of each row's terms.
bool keeps_rows(const Problem& problem, std::span<const SmoothFunction> rows,
                std::span<const double> x, double tolerance) {
  std::vector<double> slopes(x.size());
  return std::ranges::all_of(rows, [&](const SmoothFunction& function) {
    add_gradient(function.expression, x, 1, slopes);
    double size = 1 / function.factor;
    for (const int j : function.columns) {
      const double term = std::abs(std::exchange(slopes[j], 0) * x[j]);
      if (std::isfinite(term)) raise_to(size, term);
    }
    return keeps(problem.rows[function.row], function.expression.at(x), tolerance * size);
  });
}

Ending ending_of(IpoptResult::Verdict verdict, bool feasible, double fall) {
  using Verdict = IpoptResult::Verdict;
  constexpr double endless_fall = 1e15;
  if (!feasible) return verdict == Verdict::infeasible ? Ending::infeasible : Ending::stuck;
  if (verdict == Verdict::converged && std::isfinite(fall)) return Ending::optimal;
  const bool diverged = verdict == Verdict::diverged && fall > 0;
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
  FreeColumns free_columns(problem, model, x);
  IpoptResult result{IpoptResult::Verdict::converged};
  if (!model.free_columns.empty()) {
    const std::unique_lock turn = lock_ipopt();
    result = run_ipopt(free_columns.program(), options);
  }
  if (result.point) free_columns.restore(problem, *result.point, result.activities, point);
  clamp_to_bounds(problem, point.x);
  point.objective = objective_at(problem, point.x).total;

  const double first = model.objective.factor * model.objective.expression.at(x);
  const double last = model.objective.factor * model.objective.expression.at(point.x);
  const Ending ending =
      ending_of(result.verdict, keeps_rows(problem, model.rows, point.x, tolerance),
                (std::isfinite(first) ? first : 0) - last);
  if (ending != Ending::optimal) return {ending};
  last_step = point.x;
  for (size_t j = 0; j < x.size(); ++j) last_step[j] -= free_columns.previous()[j];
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
        !improves(problem, descent.optimum, nearby.optimum, unit) &&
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
  const std::string options = std::string(warm_options) + far_options + first_options;
  for (int round = 0; round < most_rounds && descent.ending == Ending::optimal; ++round) {
    const std::vector<double>& x = descent.optimum.x;
    if (std::ranges::none_of(model.free_columns, [&](int j) { return std::abs(x[j]) > far; }))
      break;
    Descent next = attempt(problem, model, x, options);
    if (next.ending == Ending::unbounded) return next;
    if (next.ending != Ending::optimal || !improves(problem, next.optimum, descent.optimum, 0))
      break;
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
  ensure(x.size() == problem.columns.size(), "a start for each column");
  constexpr double rounding = 1e-9;
  clamp_to_bounds(problem, x);
  if (!keeps_rows(problem, model.constant_rows, x, rounding)) return {Ending::infeasible};

  const std::string barrier(start == Start::warm ? warm_options : "");
  Descent first = attempt(problem, model, x, barrier + first_options);
  if (first.ending != Ending::stuck && first.ending != Ending::stuck_feasible)
    return followed_outwards(problem, model, std::move(first));
  Descent second = attempt(problem, model, x, barrier + second_options);
  const bool contradicts =
      first.ending == Ending::stuck_feasible && second.ending == Ending::infeasible;
  if (second.ending == Ending::stuck || contradicts) return first;
  return followed_outwards(problem, model, std::move(second));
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
