#include "reference/nearby.h"

#include "problem/evaluate.h"
#include "reference/normal_form.h"
#include "reference/polish.h"
#include "reference/stopwatch.h"

namespace lpcircuit {

Reference solve_reference_near(const Problem& problem, const Reference& before) {
  const digital::Stopwatch stopwatch;
  Reference answer;
  if (before.status == Status::optimal && !problem.quadratic.empty()) {
    const digital::NormalForm form(problem);
    if (const auto optimum = digital::polish(form.problem(), form.normalize(before))) {
      answer = form.restore(*optimum);
      answer.status = Status::optimal;
      answer.objective = objective_at(problem, answer.x).total;
    }
  }
  if (answer.status != Status::optimal) answer = solve_reference(problem);
  answer.seconds = stopwatch.seconds();
  return answer;
}

}  // namespace lpcircuit
