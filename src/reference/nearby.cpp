#include "reference/nearby.h"

#include "problem/evaluate.h"
#include "reference/answer_check.h"
#include "reference/minimize.h"
#include "reference/normal_form.h"
#include "reference/stand_ins.h"
#include "reference/stopwatch.h"

namespace lpcircuit {
namespace digital {
namespace {

// For a problem whose columns, rows and cost are of size 1. Empty if no answer passes the check.
std::optional<Reference> solve_unscaled(const Problem& problem, const std::optional<Point>& before,
                                        Multipliers multipliers) {
  Problem opened = problem;
  remove_far_limits(opened);
  const NormalForm form(opened, Scaling::none);
  const AnswerCheck check(problem, {Scaling::none});
  const auto checked = [&](const Point& point) {
    const Reference answer = form.restore(point);
    return check.is_optimal(answer, lenient_check) ? std::optional(answer) : std::nullopt;
  };
  if (before && !problem.quadratic.empty()) {
    const Point start =
        form.normalize({.x = before->x, .duals = before->y, .reduced_costs = before->z});
    const std::optional<Point> optimum = polish(form.problem(), start, multipliers);
    if (auto answer = optimum ? checked(*optimum) : std::nullopt) return answer;
  }
  try {
    const Claim claim = minimize(form.problem());
    if (claim.status == Status::optimal) return checked(claim.point);
  } catch (const SimulatorError&) {  // Other scalings remain.
  }
  return std::nullopt;
}

}  // namespace
}  // namespace digital

Reference solve_reference_near(const Problem& problem, const Reference& before) {
  const digital::Stopwatch stopwatch;
  Reference answer;
  if (before.status == Status::optimal && !problem.quadratic.empty()) {
    const digital::NormalForm form(digital::without_round_off(problem), digital::Scaling::balanced);
    if (const auto optimum = digital::polish(form.problem(), form.normalize(before))) {
      answer = form.restore(*optimum);
      answer.objective = objective_at(problem, answer.x).total;
    }
  }
  if (answer.status != Status::optimal ||
      !digital::AnswerCheck(problem).is_optimal(answer, digital::lenient_check))
    answer = solve_reference(problem);
  answer.seconds = stopwatch.seconds();
  return answer;
}

Reference solve_reference_sized(const Problem& problem, std::span<const double> column_sizes,
                                const Reference& before, digital::Multipliers multipliers) {
  if (digital::is_plainly_infeasible(problem)) return {.status = Status::infeasible};
  const digital::Stopwatch stopwatch;
  const auto form = digital::NormalForm::sized(problem, column_sizes);
  std::optional<digital::Point> start;
  if (before.status == Status::optimal) start = form.normalize(before);
  std::optional<Reference> found = digital::solve_unscaled(form.problem(), start, multipliers);
  if (!found) found = solve_reference(form.problem());
  if (found->status != Status::optimal) return *found;
  Reference answer = form.restore({found->x, found->duals, found->reduced_costs});
  digital::clamp_to_bounds(problem, answer.x);
  answer.objective = objective_at(problem, answer.x).total;
  answer.seconds = stopwatch.seconds();
  return answer;
}

}  // namespace lpcircuit
