#include "control/digital_loop.h"

#include "reference/local.h"
#include "reference/nearby.h"

namespace lpcircuit {
namespace {

// From the last plan, or else from the problem's own start.
Reference solve_nonlinear(const Problem& problem, const Reference& before) {
  Problem warm = problem;
  for (size_t j = 0; j < before.x.size(); ++j) warm.columns[j].start = before.x[j];
  std::optional<Reference> plan = solve_locally(warm);
  if (!plan && !before.x.empty()) plan = solve_locally(problem);
  return plan.value_or(Reference());
}

}  // namespace

void run_digital_loop(const ControlTask& task, const Horizon& horizon, const Deadline& deadline,
                      ControlResult& result) {
  const int solutions_a_step = horizon.is_linear() ? 20 : 10;
  Problem problem = horizon.problem();
  Reference plan;
  long solutions = 0;
  const Law law = [&](std::span<const double> states,
                      double seconds) -> std::optional<std::vector<double>> {
    horizon.set_feeds(horizon.feed_values(states, seconds), problem);
    plan =
        horizon.is_linear() ? solve_reference_near(problem, plan) : solve_nonlinear(problem, plan);
    result.digital_seconds += plan.seconds;
    if (++solutions == 1 && plan.status == Status::infeasible && horizon.is_linear()) {
      throw InputError(DiagnosticCode::malformed_problem, "no inputs meet all of their limits",
                       task.file);
    }
    if (plan.status != Status::optimal) return std::nullopt;
    std::vector<double> inputs;
    for (size_t k = states.size(); k < task.signal_count(); ++k)
      inputs.push_back(plan.x[horizon.first_column(k)]);
    return inputs;
  };
  result.digital = run_sampled(task, rows_a_step / solutions_a_step, law, deadline);
  result.digital_seconds /= static_cast<double>(solutions);
}

}  // namespace lpcircuit
