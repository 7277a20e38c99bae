#include "reference/multistart.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>
#include <vector>

#include "problem/evaluate.h"
#include "problem/supported.h"
#include "reference/descent.h"
#include "reference/starts.h"
#include "reference/structure.h"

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

struct Searches {
  std::optional<Reference> best = {};
  std::set<Ending> endings = {};

  [[nodiscard]] bool found_feasible_point() const {
    return best || endings.contains(Ending::unbounded) || endings.contains(Ending::stuck_feasible);
  }
};

// Of a convex problem, the first verdict is the last.
Searches search(const Problem& problem, int start_count, bool convex) {
  const std::vector<std::vector<double>> starts =
      scattered_starts(problem, start_of(problem), full_start_count);
  const SmoothModel model = smooth_model(problem, starts);
  const double unit = 1 / std::abs(model.objective.factor);
  Searches searches;
  for (int k = 0; k < full_start_count; ++k) {
    Descent descent = descend(problem, model, starts[k], Start::cold);
    searches.endings.insert(descent.ending);
    if (descent.ending == Ending::optimal &&
        (!searches.best || improves(problem, descent.optimum.objective - problem.constant,
                                    searches.best->objective - problem.constant, unit))) {
      searches.best = std::move(descent.optimum);
    }
    const bool stuck = descent.ending == Ending::stuck || descent.ending == Ending::stuck_feasible;
    if (model.free_columns.empty() || (convex && !stuck)) break;
    if (k + 1 >= start_count && (searches.best || !stuck)) break;
  }
  return searches;
}

Reference solve_as_qp(const Problem& problem, const Problem& expanded) {
  Reference answer = solve_reference(expanded);
  if (answer.status != Status::optimal) return answer;
  answer.objective = objective_at(problem, answer.x).total;
  price_fixed_columns(problem, answer);
  return answer;
}

}  // namespace

std::optional<Reference> solve_continuous(const Problem& problem, int start_count) {
  if (has_crossed_limits(problem)) return Reference{.status = Status::infeasible};
  const Problem expanded = multiplied_out(problem);
  if (is_convex_qp(expanded)) return solve_as_qp(problem, expanded);
  if (linear_rows_are_infeasible(expanded)) return Reference{.status = Status::infeasible};

  const bool convex = is_convex_quadratic(expanded);
  Searches searches = search(problem, start_count, convex);
  if (searches.best) {
    searches.best->local = !convex;
    return std::move(searches.best);
  }
  if (searches.endings.contains(Ending::unbounded))
    return Reference{.status = Status::unbounded, .local = !convex};
  // A falling objective can draw the iterates away before Ipopt has judged the rows.
  if (searches.endings == std::set{Ending::stuck})
    searches = search(without_objective(problem), start_count, convex);
  if (searches.found_feasible_point() || !searches.endings.contains(Ending::infeasible))
    return std::nullopt;
  return Reference{.status = Status::infeasible, .local = !convex};
}

bool improves(const Problem& problem, double objective, double best, double unit) {
  constexpr double accuracy = 1e-8;
  return sense_sign(problem) * (best - objective) > accuracy * std::max(unit, std::abs(best));
}

}  // namespace lpcircuit::digital
