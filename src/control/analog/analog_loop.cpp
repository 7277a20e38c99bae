// The analog controller's loop, and the verdict on it.
#include "control/controllers.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/time_limit.h"
#include "chip/chip_netlist.h"
#include "compile/compile.h"
#include "compile/hardware.h"
#include "compile/netlist.h"
#include "control/analog/analog_design.h"
#include "control/analog/loop_judge.h"
#include "control/digital/loop_score.h"
#include "lpcircuit/quantity.h"
#include "simulate/remedy_search.h"
#include "simulate/runner.h"
#include "testbench/sampler.h"
#include "topology/family.h"

namespace lpcircuit {
namespace {

JudgedLoop run_and_judge(const LoopTestbench& testbench, const LoopScorer& scorer,
                         const Circuit& circuit, double accuracy, LoopRun how, Tries tries) {
  // GCC 12 destroys an aggregate's members twice if a later initializer throws.
  JudgedLoop judged;
  constexpr double dear_steps_a_tick = 150;  // About twice what a sound circuit takes.
  const ControlTask& task = scorer.task();
  const double ticks = tries == Tries::while_cheap ? task.duration_seconds / task.step_seconds : 0;
  if (tries != Tries::all) {
    how.stops = [&, checked = size_t{0}](const Trajectory& loop, long steps) mutable {
      return judged.stopped =
                 static_cast<double>(steps) >= dear_steps_a_tick * ticks &&
                 scorer.distance(loop, scorer.digital(),
                                 std::exchange(checked, loop.seconds.size())) > accuracy;
    };
  }
  judged.loop = testbench.run(circuit, how);
  judged.verdict = judged.stopped ? scorer.judge_part(judged.loop, accuracy)
                                  : scorer.judge(judged.loop, accuracy);
  return judged;
}

Circuit nominal_circuit(const LoopTestbench& testbench, const AnalogDesign& analog,
                        const ControlOptions& options) {
  if (!options.celsius) return testbench.circuit();
  return at_temperature(testbench.circuit(), analog.design.options.parts, *options.celsius);
}

JudgedLoop run_nominal(const LoopSetup& loop, const LoopJudge& judge, const AnalogDesign& analog,
                       ControlResult& result) {
  const ControlOptions& options = loop.options;
  const Deadline deadline(options.timeout_seconds);
  constexpr int most_dense_resistors = 2000;
  // A sampled controller takes thousands of rounds, each a run of its own in ngspice, and a
  // clocked one takes a transient for each tick. A dense one switches at nearly every step.
  const bool many_runs = options.circuit.refine || loop.task.clocked ||
                         analog.testbench.deck.makeup.has_twins() ||
                         (family_of(analog.design.topology).is_dense &&
                          result.analog->counts.resistors > most_dense_resistors);
  Engine& engine = result.analog->engine =
      choose_engine(analog.testbench, options.engine, many_runs, result.notes);
  const Circuit circuit = nominal_circuit(judge.testbench(), analog, options);
  JudgedLoop first = judge.judge(circuit, options.accuracy, {engine, deadline}, Tries::all);
  if (is_complete(loop.task, first.loop) || options.engine != Engine::automatic ||
      engine == Engine::native || !analog.testbench.deck.makeup.runs_natively())
    return first;
  // ngspice also gives up where it needs a step too short for it, which is no fault of the circuit.
  JudgedLoop second =
      judge.judge(circuit, options.accuracy, {Engine::native, deadline}, Tries::all);
  if (!is_complete(loop.task, second.loop)) return first;
  result.notes.emplace_back("ngspice gave up on the loop, so the native engine ran it");
  engine = Engine::native;
  return second;
}

void time_ticks(const LoopSetup& loop, const LoopTestbench& testbench, const AnalogDesign& analog,
                ControlResult& result) {
  std::vector<double>& ticks = result.loop.tick_settling_seconds;
  if (result.analog->engine != Engine::native && analog.testbench.deck.makeup == Makeup::own_models)
    ticks = testbench
                .run(nominal_circuit(testbench, analog, loop.options),
                     {Engine::native, Deadline(loop.options.timeout_seconds)})
                .tick_settling_seconds;
  if (ticks.empty()) return;
  const HoldTiming& timing = testbench.wiring().value().timing;
  const double delay = is_delayed_a_step(loop.task) ? timing.pass_seconds : timing.delay_seconds;
  result.analog->settling_seconds = std::ranges::max(ticks);
  const auto late = std::ranges::count_if(ticks, [&](double seconds) { return seconds > delay; });
  if (late == 0 || loop.task.discrete) return;
  warn(result, loop.task, Code::slow_parts,
       "at {} of {} ticks, the inputs have not settled when they are passed on after {}", late,
       ticks.size(), format_quantity(delay, "s"));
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
void try_default_region(const LoopSetup& loop, const AnalogDesign& analog, const Circuit& circuit,
                        ControlResult& result) {
  Starts starts = run_starts(loop.task, loop.scorer, analog.horizon->checks());
  std::erase_if(starts, [](const Start& start) { return !start.is_held; });
  const std::vector<LoopVerdict> verdicts =
      OtherStarts(loop.scorer, analog, starts).judge(circuit, result.accuracy, {}, Tries::all);
  record_starts(starts, verdicts, *result.analog);
  const auto missed = std::ranges::count_if(verdicts, &LoopVerdict::fails);
  if (missed == 0) return;
  warn(result, loop.task, Code::input_out_of_range,
       "the loop misses from {} of {} other starts near the task's own: {}. State a "
       "[region] to design for such starts, and to have them count toward the status",
       missed, verdicts.size(),
       std::ranges::max_element(verdicts, {}, &LoopVerdict::error)->message);
}

// Gives the result the circuit, its loop and its status.
void judge_design(const LoopSetup& loop, const AnalogDesign& analog, ControlResult& result) {
  const Design& design = analog.design;
  result.variation = complete(loop.options.variation, design.options.parts);
  result.warnings.insert(result.warnings.end(), design.warnings.begin(), design.warnings.end());
  const LoopJudge judge(loop.task, loop.scorer, analog);
  const LoopTestbench& testbench = judge.testbench();
  Testbench whole = analog.testbench;  // With any track-and-hold stages.
  if (testbench.slowdown() == 1) whole.deck.circuit = testbench.circuit();
  result.analog = {
      design.topology,
      design.choice,
      design.options.level,
      design.options.parts.name,
      counts_of(whole),
      testbench.netlist(nominal_circuit(testbench, analog, loop.options), /*for_export=*/true),
      testbench.nodes(),
      analog.settling_seconds,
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

  JudgedLoop judged = run_nominal(loop, judge, analog, result);
  const LoopVerdict& verdict = judged.verdict;
  result.loop = std::move(judged.loop);
  result.score = verdict.score;
  result.fault = verdict.fault;
  result.message = verdict.message;
  result.status = verdict.status();
  result.figures = signal_figures(loop.task, loop.scorer, result.loop);
  record_starts(analog.stated_starts, judged.starts, *result.analog);
  if (loop.options.circuit.refine) return;
  if (loop.task.clocked) time_ticks(loop, testbench, analog, result);
  if (testbench.deck().makeup.has_twins()) add_chip(testbench.deck(), result);
  if (analog.testbench.deck.makeup.runs_natively() && !verdict.fails() &&
      analog.stated_starts.empty())
    try_default_region(loop, analog, nominal_circuit(testbench, analog, loop.options), result);
}

}  // namespace

OtherStarts::Loop::Loop(Start from, const LoopScorer& usual, const AnalogDesign& analog)
    : start(std::move(from).shortened(steps_from_a_start)),
      scorer(start.task, start.digital, usual),
      testbench(start.task, usual, analog) {}

OtherStarts::OtherStarts(const LoopScorer& scorer, const AnalogDesign& analog, const Starts& starts)
    : engine_(analog.testbench.deck.makeup.runs_natively() ? Engine::native : Engine::ngspice) {
  for (const Start& start : starts) loops_.emplace_back(start, scorer, analog);
}

std::vector<LoopVerdict> OtherStarts::judge(const Circuit& circuit, double accuracy, LoopRun how,
                                            Tries tries) const {
  how.engine = engine_;
  std::vector<LoopVerdict> verdicts;
  for (const Loop& own : loops_) {
    const auto run = [&] {
      return run_and_judge(own.testbench, own.scorer, circuit, accuracy, how, tries).verdict;
    };
    LoopVerdict& verdict = verdicts.emplace_back(
        own.start.is_held ? unless_it_fails(run)
                          : LoopVerdict{.message = "even the digital controller loses the plant"});
    how.deadline.check();  // A lack of time is no fault of the circuit.
    verdict.message = fmt::format("from {}, {}", own.start.words(), verdict.message);
    if (verdict.fails() && tries != Tries::all) break;
  }
  return verdicts;
}

LoopJudge::LoopJudge(const ControlTask& task, const LoopScorer& scorer, const AnalogDesign& analog,
                     const LoopScorer& usual)
    : scorer_(scorer),
      testbench_(task, usual, analog),
      stated_(usual, analog, analog.stated_starts) {}

JudgedLoop LoopJudge::judge(const Circuit& circuit, double accuracy, const LoopRun& how,
                            Tries tries) const {
  JudgedLoop judged = run_and_judge(testbench_, scorer_, circuit, accuracy, how, tries);
  LoopVerdict& verdict = judged.verdict;
  if (!verdict.has_finished() || (verdict.fails() && tries != Tries::all)) return judged;
  judged.starts = stated_.judge(circuit, accuracy, how, tries);
  if (judged.starts.empty()) return judged;
  const LoopVerdict& worst = *std::ranges::max_element(judged.starts, {}, &LoopVerdict::error);
  verdict.error = std::max(verdict.error, worst.error);
  if (worst.fault == LoopFault::none) return judged;
  if (verdict.fails()) verdict.message += ". Also, ";
  if (!verdict.fails()) verdict.fault = LoopFault::region;
  verdict.message += fmt::format("the loop misses from {} of {} starts in the stated region: {}",
                                 std::ranges::count_if(judged.starts, &LoopVerdict::fails),
                                 judged.starts.size(), worst.message);
  return judged;
}

AnalogDesign design_in_loop(const LoopSetup& loop, ControlResult& result) {
  const ControlResult before = result;
  AnalogDesign analog = loop.design(loop.options);
  judge_design(loop, analog, result);
  const auto take_if_it_cures = [&](const auto& redesign) {
    if (result.status == Status::optimal || !analog.testbench.deck.makeup.runs_natively()) return;
    unless_it_fails([&] {
      AnalogDesign other = redesign();
      ControlResult second = before;
      judge_design(loop, other, second);
      if (second.status != Status::optimal) return false;
      analog = std::move(other);
      result = std::move(second);
      return true;
    });
  };
  // Most ticks settle sooner than power-on does, but a rectifier at its kink may need longer.
  for (const double share : {0.5, 2.0, 0.25, 0.125}) {
    if (!loop.task.clocked || loop.task.delay_seconds || loop.options.circuit.refine) break;
    take_if_it_cures([&] {
      AnalogDesign other = analog;
      other.wait_share = share;
      return other;
    });
  }
  // With a clock, any circuit has had the dense form of the plan, which suits splitting best.
  if (may_choose_splitting(loop.options.circuit) &&
      (loop.task.clocked || analog.design.topology == Topology::splitting)) {
    take_if_it_cures([&] {
      ControlOptions changed = loop.options;
      changed.circuit.topology = Topology::primal_dual;
      AnalogDesign other = loop.design(changed);
      other.design.choice = fmt::format(
          "the {} circuit that was designed first failed in closed loop, and this one works",
          to_string(analog.design.topology));
      return other;
    });
  }
  return analog;
}

void explain(const LoopSetup& loop, const AnalogDesign& analog, ControlResult& result) {
  const Design& design = analog.design;
  if (!loop.options.circuit.refine) {
    advise(loop, analog, result);
  } else if (result.status == Status::inaccurate) {
    result.message +=
        words_of(analog.settling_seconds > loop.task.step_seconds / 10
                     ? Fact{Fact::rounds_too_slow, {Fact::Quantity{*analog.settling_seconds, "s"}}}
                     : Fact{Fact::rounds_end_early});
  }
  if (const std::optional<Advice> why = why_unbuildable(design, analog.testbench)) {
    result.buildable = false;
    (result.message += result.message.empty() ? "" : ". Also, ") += words_of(*why);
  }
  if (loop.options.celsius)
    result.notes.push_back(fmt::format("the parts are at {:g} C", *loop.options.celsius));
}

void run_designed_loop(const LoopSetup& loop, const AnalogDesign& analog, ControlResult& result) {
  const TimeLimit limit(loop.options.timeout_seconds);
  judge_design(loop, analog, result);
  explain(loop, analog, result);
}

}  // namespace lpcircuit
