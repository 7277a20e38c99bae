#include "control/analog/loop_study.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/ranges.h"
#include "chip/kit.h"
#include "control/analog/loop_judge.h"
#include "control/controllers.h"
#include "control/digital/sampled_loop.h"
#include "lpcircuit/quantity.h"
#include "simulate/corners.h"
#include "spice/chip_writer.h"

namespace lpcircuit {
namespace {

constexpr int excerpt_steps = 2;
// Of a solver. Beyond the first, ngspice spends most of its time on the resistors' models, and
// beyond the second on its matrix.
constexpr int most_foundry_amplifiers = 100, most_checked_amplifiers = 160;

int amplifiers_of(const AnalogDesign& analog) {
  return count_parts(analog.testbench.deck.circuit).opamps;
}

void judge_by_transistors(const ControlTask& task, const TransistorCheck& check,
                          ControlResult& result) {
  const std::string apart =
      fmt::format("on the transistors, an input is {:.3g}% of its range from that of their twins",
                  100 * check.input_difference);
  if (check.input_difference > result.accuracy && result.status == Status::optimal) {
    result.status = Status::inaccurate;
    result.fault = LoopFault::distance;
    result.message = apart + ". --engine ngspice runs the whole loop on them";
  } else if (check.input_difference > result.accuracy / 4) {
    warn(result, task, Code::slow_parts, "{}", apart);
  }
  if (check.settling_seconds > 2 * check.twin_settling_seconds.value_or(infinity)) {
    warn(result, task, Code::slow_parts,
         "the transistors take {} to settle, where their twins take {}",
         format_quantity(*check.settling_seconds, "s"),
         format_quantity(*check.twin_settling_seconds, "s"));
  }
}

void check_transistors(const LoopSetup& loop, const AnalogDesign& analog, ControlResult& result) {
  if (result.analog->engine != Engine::native || !is_complete(loop.task, result.loop)) return;
  const bool is_small = amplifiers_of(analog) <= most_checked_amplifiers;
  if (loop.options.audit.value_or(is_small && loop.options.engine == Engine::automatic ? 1 : 0) ==
      0) {
    result.notes.emplace_back(
        "the figures are those of the cells' twins: --audit 1 checks the slowest tick on the "
        "transistors");
    return;
  }
  std::optional<TransistorCheck>& check = result.analog->transistor_check;
  std::string failure = "ngspice gave up";
  try {
    check = Excerpt(loop.task, loop.scorer, analog, result.loop, Excerpt::Plant::moving)
                .check(LoopTestbench(loop.task, loop.scorer, analog).circuit(),
                       Deadline(loop.options.timeout_seconds, loop.options.cancel));
  } catch (const SimulatorError& error) {
    failure = error.what();
  }
  if (check) return judge_by_transistors(loop.task, *check, result);
  warn(result, loop.task, Code::unsupported,
       "the twins' figures could not be checked on the transistors: {}", failure);
}

CornerResult run_with_twins(const LoopSetup& loop, AnalogDesign analog, const PartSet& twins) {
  analog.testbench.deck.parts = twins;
  const LoopJudge judge(loop.task, loop.scorer, analog);
  const Circuit& circuit = judge.testbench().circuit();
  const JudgedLoop judged =
      judge.judge(circuit, loop.options.accuracy,
                  {Engine::native, Deadline(loop.options.timeout_seconds, loop.options.cancel)},
                  Tries::while_cheap);
  return {{},
          judged.verdict.status(),
          judged.verdict.error,
          slowest_tick(judged.loop),
          chip_watts(*twins.chip, circuit)};
}

}  // namespace

Excerpt::Excerpt(const ControlTask& task, const LoopScorer& scorer, const AnalogDesign& analog,
                 const Trajectory& loop, Plant plant)
    : scorer_(scorer), analog_(analog), task_(task), plant_(plant) {
  PartSet& parts = analog_.testbench.deck.parts;
  if (amplifiers_of(analog) > most_foundry_amplifiers) parts = with_plain_resistors(parts);
  const std::vector<double>& ticks = loop.tick_settling_seconds;
  // An observer starts at zero, and so only fits the run's own start.
  if (!ticks.empty() && !task.observer)
    slowest_step_ = static_cast<int>(std::ranges::max_element(ticks) - ticks.begin());
  first_step_ = plant == Plant::still ? slowest_step_ : std::max(slowest_step_ - 1, 0);
  task_.duration_seconds = excerpt_steps * task.step_seconds;
  if (plant == Plant::still) {
    // A chosen delay is over by then, and the next sampling would cost ngspice dearly.
    if (!task.delay_seconds) task_.duration_seconds -= 0.2 * task.step_seconds;
    task_.world.dynamics.assign(task.states.size(), Expression());
    for (int k = 0; task.discrete && k < std::ssize(task.states); ++k)
      task_.world.dynamics[k] = Expression::variable(k);
  }
  if (first_step_ == 0) return;
  const size_t row = static_cast<size_t>(first_step_) * rows_a_step;
  task_.initial_inputs.resize(task.inputs.size());
  for (size_t k = 0; k < task.logged_count(); ++k) {
    if (k < task.states.size()) {
      task_.initial[k] = loop.values[k][row];
    } else if (k < task.signal_count()) {
      task_.initial_inputs[k - task.states.size()] = loop.values[k][row];
    }
    for (auto& [seconds, value] : task_.signal(k).reference) seconds -= loop.seconds[row];
  }
}

std::optional<TransistorCheck> Excerpt::check(const Circuit& circuit,
                                              const Deadline& deadline) const {
  const LoopTestbench testbench(task_, scorer_, analog_);
  const Trajectory real = testbench.run(circuit, {Engine::ngspice, deadline});
  if (!is_complete(task_, real)) return std::nullopt;
  const Trajectory twins = testbench.run(circuit, {Engine::native, deadline});
  TransistorCheck check{first_step_, excerpt_steps, is_complete(task_, twins) ? 0 : infinity};
  const size_t first_row = plant_ == Plant::still ? real.seconds.size() - 1 : rows_a_step;
  for (size_t row = first_row; row < twins.seconds.size(); row += rows_a_step) {
    for (size_t k = task_.states.size(); k < task_.signal_count(); ++k) {
      raise_to(check.input_difference,
               std::abs(real.values[k][row] - twins.values[k][row]) / scorer_.range(k));
    }
  }
  const auto slowest = [&](const Trajectory& loop) {
    const auto tick = static_cast<size_t>(slowest_step_ - first_step_);
    const std::vector<double>& ticks = loop.tick_settling_seconds;
    return tick < ticks.size() ? std::optional(ticks[tick]) : std::nullopt;
  };
  check.settling_seconds = slowest(real);
  check.twin_settling_seconds = slowest(twins);
  check.power_watts = real.power_watts.value_or(0);
  return check;
}

void examine_chip(const LoopSetup& loop, const AnalogDesign& analog, ControlResult& result) {
  if (loop.options.corners) {
    result.analog->corners =
        at_each_corner(analog.testbench.deck.parts, loop.options.timeout_seconds, loop.options.jobs,
                       [&](const PartSet& twins) { return run_with_twins(loop, analog, twins); });
  }
  // A study has audits of its own.
  if (result.analog->chip && loop.options.samples == 0) check_transistors(loop, analog, result);
}

}  // namespace lpcircuit
