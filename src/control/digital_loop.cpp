#include "control/digital_loop.h"

#include "reference/nearby.h"

namespace lpcircuit {

void run_digital_loop(const ControlTask& task, const Horizon& horizon, const Deadline& deadline,
                      ControlResult& result) {
  constexpr int solutions_a_step = 20;
  Problem problem = horizon.problem();
  Reference plan;
  long solutions = 0;
  const Law law = [&](std::span<const double> states,
                      double seconds) -> std::optional<std::vector<double>> {
    horizon.set_feeds(horizon.feed_values(states, seconds), problem);
    plan = solve_reference_near(problem, plan);
    result.digital_seconds += plan.seconds;
    if (++solutions == 1 && plan.status == Status::infeasible) {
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
