// Tries one scaling after another, until an answer passes the check in the user's own numbers.
#include "lpcircuit/reference.h"

#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "base/ranges.h"
#include "problem/evaluate.h"
#include "problem/supported.h"
#include "reference/answer_check.h"
#include "reference/minimize.h"
#include "reference/normal_form.h"
#include "reference/simplex.h"
#include "reference/stand_ins.h"
#include "reference/stopwatch.h"

namespace lpcircuit {
namespace digital {
namespace {

// Empty if none is found.
std::vector<double> any_feasible_x(Problem problem) {
  for (Column& column : problem.columns) column.cost = 0;
  const NormalForm form(problem, Scaling::rows);
  const std::optional<Point> point = run_simplex(form.problem(), loose_tolerance).optimum;
  return point ? form.restore(*point).x : std::vector<double>();
}

class Trials {
 public:
  explicit Trials(const Problem& problem) : problem_(problem), check_(problem) {}

  // Empty if no answer can be believed.
  std::optional<Reference> run() && {
    if (try_form(NormalForm(problem_, Scaling::balanced)) || try_moderated() ||
        try_other_scalings())
      return std::move(answer_);
    for (Reference& doubtful : doubtful_) {
      if (check_.is_optimal(doubtful, lenient_check)) return std::move(doubtful);
    }
    if (called_infeasible_ && !found_feasible_point_)
      return Reference{.status = Status::infeasible};
    return std::nullopt;
  }

 private:
  // These return whether they have found the answer.

  // Whatever was changed on the way, a point that passes the check is an optimum of the problem.
  bool try_moderated() {
    Problem moderated = problem_;
    const bool opened = remove_far_limits(moderated);
    const std::vector<double> origin = move_origin(moderated, any_feasible_x(moderated));
    if (!origin.empty()) remove_far_limits(moderated);
    if (!cap_huge_costs(moderated) && !opened && origin.empty()) return false;
    return try_form(NormalForm(moderated, Scaling::balanced), origin) ||
           try_form(NormalForm(moderated, Scaling::rows), origin);
  }

  bool try_other_scalings() {
    for (const Scaling scaling : {Scaling::dominant, Scaling::rows, Scaling::none}) {
      if (try_form(NormalForm(problem_, scaling))) return true;
    }
    // Even a wrong point tells which columns are large.
    return !doubtful_.empty() && try_form(NormalForm(problem_, doubtful_.back().x));
  }

  bool try_form(const NormalForm& form, const std::vector<double>& origin = {}) {
    Claim claim;
    try {
      claim = minimize(form.problem());
    } catch (const SimulatorError&) {
      return false;
    }
    if (claim.status == Status::infeasible) {
      called_infeasible_ = true;
      answer_ = {.status = Status::infeasible};
      return origin.empty() && form.spread() <= moderate_spread && !found_feasible_point_;
    }
    Reference found = form.restore(claim.point);
    for (size_t j = 0; j < origin.size(); ++j) found.x[j] += origin[j];
    const bool feasible = check_.is_feasible(found.x, strict_check);
    found_feasible_point_ = found_feasible_point_ || feasible;
    if (claim.status == Status::unbounded) {
      has_ray_ =
          has_ray_ || check_.is_ray(form.restore({claim.ray, claim.point.y, claim.point.z}).x);
    } else {
      found.objective = objective_at(problem_, found.x).total;
      if (!std::isfinite(found.objective)) return false;
      if (check_.is_optimal(found, strict_check)) {
        answer_ = std::move(found);
        return true;
      }
      doubtful_.push_back(std::move(found));
    }
    answer_ = {.status = Status::unbounded};
    return has_ray_ && found_feasible_point_;
  }

  const Problem& problem_;
  AnswerCheck check_;
  Reference answer_;
  std::vector<Reference> doubtful_;
  bool called_infeasible_ = false;
  bool found_feasible_point_ = false;
  bool has_ray_ = false;
};

double one_norm(const std::vector<double>& x) {
  return sum_of(x, [](double value) { return std::abs(value); });
}

// Among several optimizers, the simplex method may pick a corner of a box that stands for no bound.
std::optional<Reference> solve_near_origin(const Problem& problem) {
  std::optional<Reference> answer = Trials(problem).run();
  if (!answer || answer->status != Status::optimal || !rests_on_idle_far_limit(problem, *answer))
    return answer;
  Problem opened = problem;
  remove_far_limits(opened, *answer);
  std::optional<Reference> nearer = Trials(opened).run();
  const bool better = nearer && AnswerCheck(problem).is_optimal(*nearer, strict_check) &&
                      one_norm(nearer->x) < one_norm(answer->x);
  return better ? nearer : answer;
}

// Round-off entries count as zeros, unless a column is so large that they matter.
std::optional<Reference> solve(const Problem& problem) {
  if (is_plainly_infeasible(problem)) return Reference{.status = Status::infeasible};
  const Problem clean = without_round_off(problem);
  std::optional<Reference> answer = solve_near_origin(clean);
  if (clean.matrix.size() == problem.matrix.size()) return answer;
  const bool has_optimum = answer && answer->status == Status::optimal;
  if (has_optimum && AnswerCheck(problem).is_optimal(*answer, lenient_check)) return answer;
  std::optional<Reference> literal = solve_near_origin(problem);
  if (!answer || has_optimum) return literal;
  return literal && literal->status == Status::optimal && is_within_reach(problem, literal->x)
             ? literal
             : answer;
}

}  // namespace
}  // namespace digital

Reference solve_reference(const Problem& problem) {
  require_supported(problem, /*relax=*/true);
  const digital::Stopwatch stopwatch;
  std::optional<Reference> answer = digital::solve(problem);
  if (!answer) {
    throw SimulatorError(
        "the reference solvers found no answer that passes the check of each row and column; "
        "choose units that bring the problem's largest and smallest numbers closer together");
  }
  answer->seconds = stopwatch.seconds();
  return std::move(*answer);
}

}  // namespace lpcircuit
