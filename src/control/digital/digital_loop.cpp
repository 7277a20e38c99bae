// The yardstick: each horizon's problem, solved exactly.
#include "control/controllers.h"

#include <fmt/format.h>

#include <cmath>

#include "base/refuse.h"
#include "control/digital/planner.h"
#include "simulate/remedy_search.h"

namespace lpcircuit {
namespace {

// Asked of one step, since a solver may also call a plan that runs far away infeasible.
bool has_no_allowed_inputs(ControlTask task) {
  task.horizon = 1;
  const Horizon step(task);
  return Planner(step).plan(step.parameter_values(task, initial_variables(task), 0)).status ==
         Status::infeasible;
}

}  // namespace

void run_digital_loop(const ControlTask& task, const Horizon& horizon, const Deadline& deadline,
                      ControlResult& result, const GiveUp& give_up) {
  // The reference solvers take the sparse form better, but for checks between ticks, which are
  // nearly parallel rows.
  const Horizon dense = horizon.densest();
  std::optional<Planner> planner(dense);
  if (!planner->is_quick() && !task.check_between_ticks) planner.emplace(horizon);
  const Horizon& form = planner->horizon();
  const int solutions_a_step = task.clocked ? 1 : form.is_linear() ? 20 : 10;
  long solutions = 0;
  const Law law = [&](std::span<const double> variables,
                      double seconds) -> std::optional<std::vector<double>> {
    if (give_up && give_up(variables)) return std::nullopt;
    const Reference& plan = planner->plan(form.parameter_values(task, variables, seconds));
    if (++solutions == 1 && plan.status == Status::infeasible && form.is_linear() &&
        has_no_allowed_inputs(task)) {
      refuse({task.file}, Code::malformed_problem, "no inputs meet all of their limits");
    }
    if (plan.status != Status::optimal) return std::nullopt;
    return form.first_inputs(plan.x);
  };
  result.digital = run_sampled(task, rows_a_step / solutions_a_step, law, deadline,
                               task.delay_seconds.value_or(0));
  result.digital_seconds = planner->seconds() / static_cast<double>(solutions);
}

std::optional<ControlResult> try_digital_loop(const ControlTask& task, const LimitChecks& checks,
                                              const Deadline& deadline, const GiveUp& give_up) {
  return unless_it_fails([&] {
    ControlResult trial;
    run_digital_loop(task, Horizon(task, checks), deadline, trial, give_up);
    return holds_plant(task, trial.digital) ? std::optional(std::move(trial)) : std::nullopt;
  });
}

std::vector<double> input_noise(const ControlTask& task, const LimitChecks& checks,
                                const Deadline& deadline) {
  ControlTask quiet = task, noisy = task;
  quiet.world.noise = {};
  if (task.world.noise.by_name.empty() && task.observer)
    noisy.world.noise = task.observer->sensor_noise;
  if (noisy.world.noise.by_name.empty()) return {};
  const auto without = try_digital_loop(quiet, checks, deadline);
  const auto with = try_digital_loop(noisy, checks, deadline);
  if (!without || !with) return {};
  std::vector<double> deviations;
  for (size_t k = task.states.size(); k < task.signal_count(); ++k) {
    const std::vector<double>&a = with->digital.values[k], &b = without->digital.values[k];
    double squares = 0;
    for (size_t row = 0; row < a.size(); ++row) squares += std::pow(a[row] - b[row], 2);
    deviations.push_back(std::sqrt(squares / static_cast<double>(a.size())));
  }
  return deviations;
}

ControlTask without_input_limits(ControlTask task) {
  task.input_rows.clear();
  for (Signal& input : task.inputs) {
    input.lower = input.move_lower = -infinity;
    input.upper = input.move_upper = infinity;
  }
  return task;
}

Advice cure_for_lost_plant(const ControlTask& task, const Fact& loss, const Deadline& deadline) {
  // A run that is shorter than its horizon cannot show that the plant is lost.
  const auto holds = [&](const ControlTask& changed) {
    return changed.horizon * changed.step_seconds <= changed.duration_seconds &&
           try_digital_loop(changed, {}, deadline);
  };
  Changes<ControlTask> changes;
  for (ControlTask longer = task;
       (longer.horizon *= 2) <= std::min(4 * task.horizon, longest_tried_horizon);)
    changes.push_back({longer, fmt::format("horizon = {}", longer.horizon)});
  ControlTask bolder = task;
  bool weighted = false;
  for (Signal& input : bolder.inputs) weighted |= (input.weight /= 100) > 0;
  if (weighted) changes.push_back({bolder, "input weights that are 100 times lower"});
  changes.push_back({without_input_limits(task), "", Fact{Fact::inputs_too_weak_for_plant}});
  const auto cure = first_that_works(changes, holds);
  Advice advice{.evidence = {loss}};
  if (!cure) advice.without_change = Fact::no_option_for_plant;
  if (cure) advice.change = cure->advice;
  if (cure && cure->reason) advice.add(*cure->reason);
  return advice;
}

}  // namespace lpcircuit
