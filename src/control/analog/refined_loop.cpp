// A circuit with converters, as a controller that has a clock.
#include <utility>

#include "control/controllers.h"
#include "simulate/refined_board.h"

namespace lpcircuit {

// The objective is flat near its minimum, so the inputs need it far closer than they are
// themselves.
double refined_loop_residual(const Design& design) { return design.options.accuracy / 50; }

Trajectory run_refined_loop(const ControlTask& task, const Horizon& horizon, const Design& design,
                            const Circuit& circuit, Engine engine, const Deadline& deadline) {
  const double row_seconds = task.step_seconds / rows_a_step;
  RefinedBoard board(design, circuit, engine, /*quick=*/true);
  std::vector<double> held = task.initial_inputs, coming;
  held.resize(task.inputs.size());
  // The next plan must find this one's inputs applied.
  const double delay =
      is_delayed_a_step(task) ? task.step_seconds - row_seconds : task.delay_seconds.value_or(0);
  double ready_seconds = 0, next_seconds = 0;
  // It samples as often as the digital loop does, unless its last solution is still under way.
  const Law law = [&](std::span<const double> variables,
                      double seconds) -> std::optional<std::vector<double>> {
    const double now = seconds + row_seconds / 2;
    if (!coming.empty() && now >= ready_seconds) held = std::exchange(coming, {});
    if (!coming.empty() || now < next_seconds) return held;
    const Refinement refinement =
        board.solve(horizon.feed_values(horizon.parameter_values(task, variables, seconds)),
                    refined_loop_residual(design), deadline);
    if (board.converters().hid_instability) return std::nullopt;
    coming = horizon.first_inputs(board.x());
    ready_seconds = seconds + std::max(refinement.seconds, delay);
    next_seconds = seconds + (task.clocked ? task.step_seconds : 2 * row_seconds);
    if (now >= ready_seconds) held = std::exchange(coming, {});
    return held;
  };
  return run_sampled(task, /*stride=*/1, law, deadline);
}

}  // namespace lpcircuit
