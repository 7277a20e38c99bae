#include "board/verdict/loop_ranges.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "control/analog/loop_testbench.h"
#include "control/analog/region.h"
#include "control/controllers.h"
#include "simulate/remedy_search.h"

namespace lpcircuit::board {
namespace {

void widen_to(double value, PinRange& range) {
  range = {std::min(range.low, value), std::max(range.high, value)};
}

void widen_to_loop(const ControlTask& task, const Horizon& form, const Trajectory& loop,
                   std::vector<PinRange>& ranges) {
  const std::vector<PlanParameter> parameters = live_parameters(task, form);
  for (size_t row = 0; row < loop.seconds.size(); ++row) {
    const std::vector<double> values =
        parameter_values(parameters, task, variables_at(task, loop, row), loop.seconds[row]);
    for (size_t k = 0; k < ranges.size(); ++k) widen_to(values[k], ranges[k]);
  }
}

// As many as the circuit is run for from a start in a stated region.
Trajectory first_steps(Trajectory loop) {
  loop.seconds.resize(std::min(loop.seconds.size(), size_t{steps_from_a_start} * rows_a_step + 1));
  return loop;
}

PinRange range_of_sum(const std::vector<double>& weights, const std::vector<PinRange>& terms) {
  PinRange sum{0, 0};
  for (size_t i = 0; i < weights.size(); ++i) {
    if (weights[i] == 0) continue;
    sum.low += weights[i] * (weights[i] > 0 ? terms[i].low : terms[i].high);
    sum.high += weights[i] * (weights[i] > 0 ? terms[i].high : terms[i].low);
  }
  return sum;
}

}  // namespace

std::vector<PinRange> judged_ranges(const LoopSetup& loop, const AnalogDesign& analog,
                                    const ControlResult& result) {
  const ControlTask& task = loop.task;
  constexpr int starts = 6;
  constexpr double most_steps = 12;
  const Horizon& form = *analog.horizon;
  const std::vector<PlanParameter> parameters = live_parameters(task, form);
  std::vector<PinRange> ranges(parameters.size());
  widen_to_loop(task, form, result.digital, ranges);
  if (result.status == Status::optimal) widen_to_loop(task, form, result.loop, ranges);
  for (size_t k = 0; k < ranges.size(); ++k) {
    const PlanParameter& own = parameters[k];
    const Signal& signal = task.signal(own.signal);
    if (const auto& stated = own.is_reference ? signal.reference_region : signal.region) {
      for (const double end : {stated->first, stated->second}) widen_to(end, ranges[k]);
    }
  }
  if (result.status != Status::optimal) return ranges;
  for (const Start& start : analog.stated_starts)
    widen_to_loop(start.task, form, first_steps(start.digital), ranges);
  Region region(task, loop.scorer, /*seed=*/3);
  const Deadline deadline(loop.options.timeout_seconds);
  for (int k = 0; k < starts; ++k) {
    ControlTask other = region.draw_task();
    other.duration_seconds = std::min(task.duration_seconds, most_steps * task.step_seconds);
    const Trajectory followed = unless_it_fails([&] {
      ControlResult digital;
      run_digital_loop(other, Horizon(other, loop.horizon.checks()), deadline, digital);
      const LoopTestbench testbench(other, loop.scorer, analog);
      const Trajectory run = testbench.run(testbench.circuit(), {Engine::native, deadline});
      const bool follows =
          is_complete(other, digital.digital) && !LoopScorer(other, digital.digital, loop.scorer)
                                                      .judge(run, loop.options.accuracy)
                                                      .fails();
      return follows ? run : Trajectory();
    });
    widen_to_loop(other, form, followed, ranges);
  }
  return ranges;
}

void warn_of_limits_beyond(const LoopSetup& loop, const Horizon& circuit_form,
                           const std::vector<PinRange>& ranges, const std::vector<PinRange>& reach,
                           ControlResult& result) {
  const ControlTask& task = loop.task;
  std::vector<PinRange> by_signal(task.variable_count(), {-infinity, infinity});
  const std::vector<PlanParameter> parameters = live_parameters(task, circuit_form);
  for (size_t k = 0; k < ranges.size(); ++k) {
    const PlanParameter& own = parameters[k];
    if (!own.is_reference && own.signal < by_signal.size()) by_signal[own.signal] = ranges[k];
  }
  std::ranges::copy(reach, by_signal.begin() + std::ssize(task.states));
  for (const std::vector<double>& weights : task.output_matrix)
    by_signal.push_back(range_of_sum(weights, by_signal));
  for (size_t k = 0; k < by_signal.size(); ++k) {
    const Signal& signal = task.signal(k);
    const auto [low, high] = by_signal[k];
    const double slack = result.accuracy * loop.scorer.range(k);
    std::vector<double> beyond;
    for (const double limit : {signal.lower, signal.upper}) {
      if (std::isfinite(limit) && (limit < low - slack || limit > high + slack))
        beyond.push_back(limit);
    }
    if (beyond.empty()) continue;
    warn(result, task, Code::input_out_of_range,
         "{} has {} of {:g}, beyond the range of {:.4g} to {:.4g} {}. A board is "
         "scaled for the task's own run, and for any [region] and [reference_region]",
         signal.name, beyond.size() == 1 ? "a limit" : "limits", fmt::join(beyond, " and "), low,
         high, is_input(task, k) ? "that its pin can give" : "for which the board was judged");
  }
}

}  // namespace lpcircuit::board
