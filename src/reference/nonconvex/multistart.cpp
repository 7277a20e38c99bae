// Local searches from many starts, for problems without integer columns.
#include <cmath>
#include <random>
#include <set>
#include <span>
#include <utility>
#include <vector>

#include "base/ranges.h"
#include "problem/evaluate.h"
#include "problem/supported.h"
#include "reference/kkt.h"
#include "reference/nonconvex/descent.h"
#include "reference/nonconvex/searches.h"
#include "reference/nonconvex/structure.h"

namespace lpcircuit::digital {
namespace {

Problem without_objective(Problem problem) {
  for (Column& column : problem.columns) column.cost = 0;
  problem.quadratic.clear();
  problem.nonlinear = {};
  return problem;
}

bool linear_rows_are_infeasible(const Problem& problem) {
  Problem linear = without_objective(problem);
  for (Row& row : linear.rows) {
    if (!is_linear(row)) row = {};
  }
  return solve_reference(linear).status == Status::infeasible;
}

struct LocalOptima {
  std::optional<Reference> best = {};
  std::set<Ending> endings = {};
};

// Ipopt also stops at saddles, such as that of x*y at the origin. This tells whether a nudge sends
// it from there down without end.
bool falls_when_nudged(const Problem& problem, const SmoothModel& model,
                       const std::vector<double>& x) {
  constexpr int direction_count = 3;
  constexpr double nudge = 1e-3;
  const std::vector<std::vector<double>> targets =
      scattered_starts(problem, x, 1 + direction_count);
  for (const std::vector<double>& target : std::span(targets).subspan(1)) {
    for (const double step : {nudge, -nudge}) {
      std::vector<double> nudged = x;
      for (size_t j = 0; j < x.size(); ++j) nudged[j] += step * (target[j] - x[j]);
      if (descend(problem, model, nudged, Start::warm).ending == Ending::unbounded) return true;
    }
  }
  return false;
}

// Of a convex problem, the first verdict is the last.
LocalOptima search(const Problem& problem, int start_count, bool convex) {
  const std::vector<std::vector<double>> starts =
      scattered_starts(problem, start_of(problem), full_start_count);
  const SmoothModel model = smooth_model(problem, starts);
  const double unit = 1 / std::abs(model.objective.factor);
  LocalOptima searches;
  const auto keep_if_better = [&](const Descent& descent) {
    if (descent.ending != Ending::optimal) return;
    if (!searches.best || improves(problem, descent.optimum, *searches.best, unit))
      searches.best = descent.optimum;
  };
  for (int k = 0; k < full_start_count; ++k) {
    const Descent descent = descend(problem, model, starts[k], Start::cold);
    searches.endings.insert(descent.ending);
    keep_if_better(descent);
    const bool stuck = descent.ending == Ending::stuck || descent.ending == Ending::stuck_feasible;
    if (model.free_columns.empty() || (convex && !stuck)) break;
    if (k + 1 >= start_count && (searches.best || !stuck)) break;
  }
  if (!searches.best) return searches;
  if (searches.endings.contains(Ending::unbounded) &&
      falls_when_nudged(problem, model, searches.best->x)) {
    searches.best.reset();
  } else {
    // Ipopt's tolerance follows the slope at its start, so from a steep one it stops early.
    keep_if_better(descend(problem, model, searches.best->x, Start::warm));
  }
  return searches;
}

}  // namespace

std::vector<std::vector<double>> scattered_starts(const Problem& problem,
                                                  std::vector<double> center, int count) {
  constexpr double widest_range = 1e3;  // In reaches. Wider bounds only stand for infinity.
  clamp_to_bounds(problem, center);
  std::vector<std::vector<double>> starts(count, center);
  std::mt19937 random;  // The standard fixes its output, but not that of the distributions.
  for (int k = 1; k < count; ++k) {
    for (size_t j = 0; j < center.size(); ++j) {
      const Column& column = problem.columns[j];
      const double reach = (1 + std::abs(center[j])) * (1 + k * k / 25.0);
      double low = column.lower;
      double high = column.upper;
      if (high - low > widest_range * reach) {
        raise_to(low, center[j] - reach);
        lower_to(high, center[j] + reach);
      }
      starts[k][j] = low + (high - low) * static_cast<double>(random()) / std::mt19937::max();
    }
  }
  return starts;
}

Reference before_expansion(const Problem& problem, Reference answer) {
  if (answer.status != Status::optimal) return answer;
  answer.objective = objective_at(problem, answer.x).total;
  price_fixed_columns(problem, answer);
  return answer;
}

std::optional<Reference> solve_continuous(const Problem& problem, int start_count) {
  if (has_crossed_limits(problem)) return Reference{.status = Status::infeasible};
  const Problem expanded = multiplied_out(problem);
  if (is_convex_qp(expanded)) return before_expansion(problem, solve_reference(expanded));
  if (linear_rows_are_infeasible(expanded)) return Reference{.status = Status::infeasible};

  const bool convex = is_convex_quadratic(expanded);
  LocalOptima searches = search(problem, start_count, convex);
  if (searches.best) {
    searches.best->local = !convex;
    return std::move(searches.best);
  }
  if (searches.endings.contains(Ending::unbounded))
    return Reference{.status = Status::unbounded, .local = !convex};
  // A falling objective can draw the iterates away before Ipopt has judged the rows.
  if (searches.endings == std::set{Ending::stuck})
    searches = search(without_objective(problem), start_count, convex);
  const auto& [best, endings] = searches;
  const bool feasible =
      best || endings.contains(Ending::unbounded) || endings.contains(Ending::stuck_feasible);
  if (feasible || !endings.contains(Ending::infeasible)) return std::nullopt;
  return Reference{.status = Status::infeasible, .local = !convex};
}

}  // namespace lpcircuit::digital
