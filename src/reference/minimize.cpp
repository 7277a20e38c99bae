#include "reference/minimize.h"

#include <utility>

#include "problem/evaluate.h"
#include "reference/directions.h"
#include "reference/ipopt.h"
#include "reference/polish.h"
#include "reference/simplex.h"

namespace lpcircuit::digital {
namespace {

// Decided without the objective, so that "infeasible or unbounded" cannot be the answer.
std::optional<Point> feasible_point(Problem problem) {
  for (Column& column : problem.columns) column.cost = 0;
  const SimplexResult result = run_simplex(problem, loose_tolerance);
  if (!result.optimum && !result.proven_infeasible)
    throw SimulatorError("the reference solver Clp cannot tell whether the problem is feasible");
  return result.optimum;
}

// An interior-point method ends in the middle of the set of optimizers, which may be far out.
Point drawn_in(const Problem& problem, const Point& optimum) {
  const std::optional<std::vector<double>> x = smallest_optimizer(problem, optimum);
  if (!x || largest_magnitude(*x) >= largest_magnitude(optimum.x) / 2) return optimum;
  return polish(problem, {*x, optimum.y, optimum.z}).value_or(optimum);
}

std::optional<Point> quadratic_optimum(const Problem& problem) {
  std::optional<Point> unpolished;
  for (const Tuning tuning : {Tuning::accurate, Tuning::cautious}) {
    const SolverOutput result = run_interior_point(problem, tuning);
    if (!result.point) continue;
    if (const auto optimum = polish(problem, *result.point)) return drawn_in(problem, *optimum);
    if (result.conclusive && !unpolished) unpolished = result.point;
  }
  if (!unpolished) return std::nullopt;

  // Ipopt vouches for this point, though to fewer digits.
  constexpr double tolerance = 1e-6;
  clamp_to_bounds(problem, unpolished->x);
  const ActiveSet active = active_at(problem, unpolished->x, tolerance);
  return with_least_multipliers(problem, active, unpolished->x, tolerance)
      .value_or(complementary_point(problem, active, unpolished->x, unpolished->y));
}

}  // namespace

Claim minimize(const Problem& problem) {
  if (problem.columns.empty()) return {Status::optimal};
  const bool linear = problem.quadratic.empty();
  if (linear) {
    if (auto optimum = run_simplex(problem, tight_tolerance).optimum)
      return {Status::optimal, std::move(*optimum)};
  }
  const std::optional<std::vector<double>> ray = descent_ray(problem);
  // Most QPs end here. On a large one, the simplex method takes longer to find any point at all.
  if (!linear && !ray) {
    const auto [point, conclusive] = run_interior_point(problem, Tuning::quick);
    if (const auto optimum = point && conclusive ? polish(problem, *point) : std::nullopt)
      return {Status::optimal, drawn_in(problem, *optimum)};
  }
  const std::optional<Point> feasible = feasible_point(problem);
  if (!feasible) return {Status::infeasible};
  if (ray) return {Status::unbounded, *feasible, *ray};

  std::optional<Point> optimum =
      linear ? run_simplex(problem, loose_tolerance).optimum : quadratic_optimum(problem);
  if (!optimum) {
    throw SimulatorError(std::string("the problem has an optimizer, but the reference solver ") +
                         (linear ? "Clp" : "Ipopt") + " did not find it");
  }
  return {Status::optimal, std::move(*optimum)};
}

}  // namespace lpcircuit::digital
