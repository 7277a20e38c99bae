// The analog controller's loop, and the verdict on it.
#include "control/controllers.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/time_limit.h"
#include "chip/chip_netlist.h"
#include "compile/compile.h"
#include "compile/hardware.h"
#include "compile/netlist.h"
#include "control/analog/analog_design.h"
#include "control/analog/loop_judge.h"
#include "control/digital/loop_figures.h"
#include "lpcircuit/quantity.h"
#include "simulate/remedy_search.h"
#include "simulate/runner.h"
#include "testbench/sampler.h"
#include "topology/family.h"

namespace lpcircuit {
namespace {

Circuit nominal_circuit(const LoopTestbench& testbench, const AnalogDesign& analog,
                        const ControlOptions& options) {
  if (!options.celsius) return testbench.circuit();
  return at_temperature(testbench.circuit(), analog.design.options.parts, *options.celsius);
}

JudgedLoop run_nominal(const ControlTask& task, const LoopJudge& judge, const AnalogDesign& analog,
                       const ControlOptions& options, ControlResult& result) {
  const Deadline deadline(options.timeout_seconds);
  constexpr int most_dense_resistors = 2000;
  // A sampled controller takes thousands of rounds, each a run of its own in ngspice, and a
  // clocked one takes a transient for each tick. A dense one switches at nearly every step.
  const bool many_runs = options.circuit.refine || task.clocked ||
                         analog.testbench.deck.makeup.has_twins() ||
                         (family_of(analog.design.topology).is_dense &&
                          result.analog->counts.resistors > most_dense_resistors);
  Engine& engine = result.analog->engine =
      choose_engine(analog.testbench, options.engine, many_runs, result.notes);
  const Circuit circuit = nominal_circuit(judge.testbench(), analog, options);
  JudgedLoop first = judge.judge(circuit, options.accuracy, {engine, deadline}, Tries::all);
  if (is_complete(task, first.loop) || options.engine != Engine::automatic ||
      engine == Engine::native || !analog.testbench.deck.makeup.runs_natively())
    return first;
  // ngspice also gives up where it needs a step too short for it, which is no fault of the circuit.
  JudgedLoop second =
      judge.judge(circuit, options.accuracy, {Engine::native, deadline}, Tries::all);
  if (!is_complete(task, second.loop)) return first;
  result.notes.emplace_back("ngspice gave up on the loop, so the native engine ran it");
  engine = Engine::native;
  return second;
}

void time_ticks(const ControlTask& task, const LoopTestbench& testbench, const AnalogDesign& analog,
                const ControlOptions& options, ControlResult& result) {
  std::vector<double>& ticks = result.loop.tick_settling_seconds;
  if (result.analog->engine != Engine::native && analog.testbench.deck.makeup == Makeup::own_models)
    ticks = testbench
                .run(nominal_circuit(testbench, analog, options),
                     {Engine::native, Deadline(options.timeout_seconds)})
                .tick_settling_seconds;
  if (ticks.empty()) return;
  const HoldTiming& timing = testbench.wiring().value().timing;
  const double delay = is_delayed_a_step(task) ? timing.pass_seconds : timing.delay_seconds;
  result.analog->settling_seconds = std::ranges::max(ticks);
  const auto late = std::ranges::count_if(ticks, [&](double seconds) { return seconds > delay; });
  if (late == 0 || task.discrete) return;
  result.warnings.push_back(
      {DiagnosticCode::slow_parts, task.file, 0,
       fmt::format(
           "at {} of {} ticks, the inputs have not settled when they are passed on after {}", late,
           ticks.size(), format_quantity(delay, "s"))});
}

void add_chip(const Deck& deck, ControlResult& result) {
  AnalogController& analog = *result.analog;
  analog.chip = describe_chip(deck);
  analog.power_watts = result.loop.power_watts.value_or(analog.chip->power_watts);
  if (analog.settling_seconds)
    analog.energy_joules = *analog.power_watts * *analog.settling_seconds;
}

void record_starts(const Starts& starts, const std::vector<LoopVerdict>& verdicts,
                   AnalogController& analog) {
  for (size_t k = 0; k < verdicts.size(); ++k) {
    (starts[k].is_corner ? analog.corner_distances : analog.other_distances)
        .push_back(verdicts[k].has_finished() ? verdicts[k].score.distance : infinity);
  }
}

// The task has not asked for these starts, so a miss is only a warning.
void try_default_region(const ControlTask& task, const LoopScorer& scorer,
                        const AnalogDesign& analog, const Circuit& circuit, ControlResult& result) {
  Starts starts = run_starts(task, scorer, analog.horizon->checks());
  std::erase_if(starts, [](const Start& start) { return !start.is_held; });
  const std::vector<LoopVerdict> verdicts =
      OtherStarts(scorer, analog, starts).judge(circuit, result.accuracy, {}, Tries::all);
  record_starts(starts, verdicts, *result.analog);
  const auto missed = std::ranges::count_if(verdicts, &LoopVerdict::fails);
  if (missed == 0) return;
  result.warnings.push_back(
      {DiagnosticCode::input_out_of_range, task.file, 0,
       fmt::format("the loop misses from {} of {} other starts near the task's own: {}. State a "
                   "[region] to design for such starts, and to have them count toward the status",
                   missed, verdicts.size(),
                   std::ranges::max_element(verdicts, {}, &LoopVerdict::error)->message)});
}

// Gives the result the circuit, its loop and its status.
void judge_design(const ControlTask& task, const LoopScorer& scorer, const AnalogDesign& analog,
                  const ControlOptions& options, ControlResult& result) {
  const Design& design = analog.design;
  result.variation = complete(options.variation, design.options.parts);
  result.warnings.insert(result.warnings.end(), design.warnings.begin(), design.warnings.end());
  const LoopJudge judge(task, scorer, analog);
  const LoopTestbench& testbench = judge.testbench();
  Testbench whole = analog.testbench;  // With any track-and-hold stages.
  if (testbench.slowdown() == 1) whole.deck.circuit = testbench.circuit();
  result.analog = {
      design.topology,      design.choice,
      design.options.level, design.options.parts.name,
      counts_of(whole),     testbench.netlist(nominal_circuit(testbench, analog, options)),
      testbench.nodes(),    analog.settling_seconds,
      testbench.slowdown()};
  Design built = design;
  built.rig = std::make_shared<const Testbench>(std::move(whole));
  result.analog->cell_choice = design.cell_choice;
  result.analog->delay_seconds = testbench.delay_seconds();
  result.analog->materials = bill_of_materials(built);
  if (testbench.slowdown() > 1) {
    result.notes.push_back(fmt::format(
        "the netlist's controller is {:g} times slower than these parts, since ngspice cannot span "
        "their time scale and the plant's in one run",
        testbench.slowdown()));
  }

  JudgedLoop judged = run_nominal(task, judge, analog, options, result);
  const LoopVerdict& verdict = judged.verdict;
  result.loop = std::move(judged.loop);
  result.score = verdict.score;
  result.fault = verdict.fault;
  result.message = verdict.message;
  result.status = verdict.status();
  result.figures = signal_figures(task, scorer, result.loop);
  record_starts(analog.stated_starts, judged.starts, *result.analog);
  if (options.circuit.refine) return;
  if (task.clocked) time_ticks(task, testbench, analog, options, result);
  if (testbench.deck().makeup.has_twins()) add_chip(testbench.deck(), result);
  if (analog.testbench.deck.makeup.runs_natively() && !verdict.fails() &&
      analog.stated_starts.empty())
    try_default_region(task, scorer, analog, nominal_circuit(testbench, analog, options), result);
}

void explain(const ControlTask& task, const Horizon& horizon, const LoopScorer& scorer,
             const AnalogDesign& analog, const ControlOptions& options, ControlResult& result) {
  const Design& design = analog.design;
  if (!options.circuit.refine) {
    advise(task, horizon, scorer, analog, options, result);
  } else if (result.status == Status::inaccurate) {
    Advice advice;
    advice.add(analog.settling_seconds > task.step_seconds / 10
                   ? Fact{Fact::rounds_too_slow, {Fact::Quantity{*analog.settling_seconds, "s"}}}
                   : Fact{Fact::rounds_end_early});
    result.message += words_of(advice);
  }
  if (const std::optional<Advice> why = why_unbuildable(design, analog.testbench)) {
    result.buildable = false;
    (result.message += result.message.empty() ? "" : ". Also, ") += words_of(*why);
  }
  if (options.celsius)
    result.notes.push_back(fmt::format("the parts are at {:g} C", *options.celsius));
}

}  // namespace

AnalogDesign design_in_loop(const ControlTask& task, const Horizon& horizon,
                            const LoopScorer& scorer, const ControlOptions& options,
                            ControlResult& result) {
  const ControlResult before = result;
  AnalogDesign analog = design_controller(task, horizon, result.digital, scorer, options);
  judge_design(task, scorer, analog, options, result);
  const auto take_if_it_cures = [&](const auto& redesign) {
    if (result.status == Status::optimal || !analog.testbench.deck.makeup.runs_natively()) return;
    unless_it_fails([&] {
      AnalogDesign other = redesign();
      ControlResult second = before;
      judge_design(task, scorer, other, options, second);
      if (second.status != Status::optimal) return false;
      analog = std::move(other);
      result = std::move(second);
      return true;
    });
  };
  // Most ticks settle sooner than power-on does, but a rectifier at its kink may need longer.
  for (const double share : {0.5, 2.0, 0.25, 0.125}) {
    if (!task.clocked || task.delay_seconds || options.circuit.refine) break;
    take_if_it_cures([&] {
      AnalogDesign other = analog;
      other.wait_share = share;
      return other;
    });
  }
  // With a clock, any circuit has had the dense form of the plan, which suits splitting best.
  if (may_choose_splitting(options.circuit) &&
      (task.clocked || analog.design.topology == Topology::splitting)) {
    take_if_it_cures([&] {
      ControlOptions changed = options;
      changed.circuit.topology = Topology::primal_dual;
      AnalogDesign other = design_controller(task, horizon, before.digital, scorer, changed);
      other.design.choice = fmt::format(
          "the {} circuit that was designed first failed in closed loop, and this one works",
          to_string(analog.design.topology));
      return other;
    });
  }
  return analog;
}

AnalogDesign run_analog_loop(const ControlTask& task, const Horizon& horizon,
                             const LoopScorer& scorer, const ControlOptions& options,
                             ControlResult& result) {
  AnalogDesign analog = design_in_loop(task, horizon, scorer, options, result);
  explain(task, horizon, scorer, analog, options, result);
  return analog;
}

void run_designed_loop(const ControlTask& task, const Horizon& horizon, const LoopScorer& scorer,
                       const AnalogDesign& analog, const ControlOptions& options,
                       ControlResult& result) {
  const TimeLimit limit(options.timeout_seconds);
  judge_design(task, scorer, analog, options, result);
  explain(task, horizon, scorer, analog, options, result);
}

}  // namespace lpcircuit
