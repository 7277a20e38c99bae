#include "reference/nearby.h"

#include "problem/evaluate.h"
#include "reference/answer_check.h"
#include "reference/normal_form.h"
#include "reference/polish.h"
#include "reference/stand_ins.h"
#include "reference/stopwatch.h"

namespace lpcircuit {

Reference solve_reference_near(const Problem& problem, const Reference& before,
                               digital::Multipliers multipliers) {
  const digital::Stopwatch stopwatch;
  Reference answer;
  if (before.status == Status::optimal && !problem.quadratic.empty()) {
    const digital::NormalForm form(digital::without_round_off(problem), digital::Scaling::balanced);
    if (const auto optimum = digital::polish(form.problem(), form.normalize(before), multipliers)) {
      answer = form.restore(*optimum);
      answer.status = Status::optimal;
      answer.objective = objective_at(problem, answer.x).total;
    }
  }
  if (answer.status != Status::optimal ||
      !digital::AnswerCheck(problem).is_optimal(answer, digital::lenient_check))
    answer = solve_reference(problem);
  answer.seconds = stopwatch.seconds();
  return answer;
}

}  // namespace lpcircuit
