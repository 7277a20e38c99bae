// The board of a controller, which is judged in closed loop with its plant.
#include <fmt/format.h>

#include <cmath>
#include <future>

#include "base/time_limit.h"
#include "board/assembly/controller_pins.h"
#include "board/lists/paperwork.h"
#include "board/physical/economy.h"
#include "board/physical/requirements.h"
#include "board/sheets/statement.h"
#include "board/verdict/board_models.h"
#include "board/verdict/board_run.h"
#include "control/analog/loop_judge.h"
#include "control/analog/loop_study.h"
#include "control/controllers.h"
#include "control/plant/state_limits.h"
#include "engine/ngspice/ngspice.h"
#include "lpcircuit/quantity.h"
#include "simulate/remedy_search.h"
#include "testbench/sampler.h"
#include "yield/study_driver.h"

namespace lpcircuit {
namespace {

using namespace board;

constexpr long default_loop_samples = 40, trial_loops = 5;

AnalogDesign as_built(const LoopSetup& loop, AnalogDesign analog, const ValueRule& rule) {
  if (analog.design.options.refine) {
    analog.design = physical_design(analog.design, rule);
    analog.testbench = testbench_of(analog.design);
    return analog;
  }
  use_board_parts(analog.testbench, rule);
  add_plain_outputs(loop.task, analog);
  analog.build = [&task = loop.task, horizon = analog.horizon, topology = analog.design.topology,
                  rule](Deck& deck) {
    add_idle_pins(task, *horizon, deck.circuit);
    make_physical(deck, topology, rule);
  };
  return analog;
}

// Rounded values cost accuracy and not time, so the rules are compared by the ticks' equilibria.
ValueRule rule_for(const LoopSetup& loop, const AnalogDesign& analog, const BoardOptions& options) {
  const auto trial = [&](const ValueRule& rule, const Variation& variation) {
    const auto judge =
        std::make_shared<LoopJudge>(loop.task, loop.scorer, as_built(loop, analog, rule));
    const auto error_of = [&loop, judge](const Sampler& sampler, long index) {
      Circuit circuit = judge->testbench().circuit();
      if (index != exact_parts) sampler.draw(index, circuit);
      const LoopRun how{.deadline = Deadline(loop.options.timeout_seconds),
                        .method = Method::equilibrium,
                        .minds_lateness = false};
      const auto run = [&] {
        return judge->judge(circuit, loop.options.accuracy, how, Tries::while_cheap);
      };
      return unless_it_fails(run).verdict.error;
    };
    return [error_of, judge, variation]() -> ErrorOf {
      const Deck& deck = judge->testbench().deck();
      return std::bind_front(error_of, Sampler(deck.circuit, variation, deck.parts));
    };
  };
  return economical_rule(analog.design.options, options, loop.options.accuracy, trial_loops, trial);
}

// On a bench, with constant inputs and every switch closed.
Design bench_design(const AnalogDesign& analog, const LoopTestbench& testbench,
                    const ValueRule& rule) {
  Testbench bench = analog.testbench;
  bench.deck = testbench.controller();
  bench.deck.transient = analog.testbench.deck.transient;
  Circuit& circuit = bench.deck.circuit;
  if (const std::optional<ClockedWiring>& wiring = testbench.wiring()) {
    for (const Node clock : {wiring->sample_clock, wiring->pass_clock})
      circuit.place(parasitic_block_of(circuit), circuit.nodes[clock], Source{clock, clock_volts});
  }
  return with_physical_circuit(analog.design, std::move(bench), rule);
}

// The period of the board's timers, over the task's step.
double pace_of(const Fittings& fittings) {
  return fittings.clock ? as_timed(*fittings.clock).step_seconds / fittings.clock->step_seconds : 1;
}

// The board's timers or its header give the two phases. The references, and the steps of a discrete
// plant, keep pace with those.
Deck schematic_deck(const LoopTestbench& testbench, double pace, const ControlOptions& options) {
  Deck deck = testbench.deck();
  deck.circuit.celsius = options.celsius;
  if (const std::optional<ClockedWiring>& wiring = testbench.wiring()) {
    std::erase_if(deck.plant->clocks, [&](const PlantModel::Clock& clock) {
      return clock.node == wiring->sample_clock || clock.node == wiring->pass_clock;
    });
  }
  deck.transient.stop_seconds *= pace;
  for (PlantModel::Clock& clock : deck.plant->clocks) {
    clock.rise_seconds *= pace;
    clock.period_seconds *= pace;
  }
  for (PlantModel::Course& course : deck.plant->courses) {
    for (auto& [seconds, volts] : course.points) seconds *= pace;
  }
  return deck;
}

// ngspice takes one or two milliseconds for each op-amp and step, so a long loop is cut short.
void check_schematic(const LoopSetup& loop, const LoopTestbench& testbench,
                     const Assembly& assembly, double pace, int opamps, ControlResult& result) {
  constexpr double most_opamp_steps = 2500, fewest_steps = 3;
  Deck deck = schematic_deck(testbench, pace, loop.options);
  const double seconds = std::min(
      loop.task.duration_seconds,
      loop.task.step_seconds * std::max(std::floor(most_opamp_steps / opamps), fewest_steps));
  deck.transient.stop_seconds = pace * seconds;
  Trace trace =
      run_ngspice_loop(deck, board_netlist(assembly, deck), Deadline(loop.options.timeout_seconds));
  for (double& time : trace.times) time /= pace;
  const Trajectory run = testbench.trajectory_of(trace);
  ControlTask shortened = loop.task;
  if (trace.times.back() >= seconds * (1 - 1e-6)) shortened.duration_seconds = run.seconds.back();
  const LoopVerdict verdict =
      LoopScorer(shortened, result.digital, loop.scorer).judge(run, result.accuracy);
  if (result.status != Status::optimal || !verdict.fails()) {
    return result.notes.push_back(
        verdict.has_finished()
            ? fmt::format("in ngspice, the schematic's own parts keep the first {} of the loop "
                          "within {:.3g}% of the digital one",
                          format_quantity(seconds, "s"), 100 * verdict.score.distance)
            : "with the schematic's own parts in ngspice, " + verdict.message);
  }
  result.status = verdict.status();
  result.fault = verdict.fault;
  result.message = fmt::format(
      "the loop holds with piecewise-linear diodes, but not with the schematic's own parts in "
      "ngspice: {}",
      verdict.message);
}

// The solver's output and the stage that scales it must both stay within the rails.
std::vector<PinRange> reach_of_outputs(const ControlTask& task, const AnalogDesign& exact,
                                       const AnalogDesign& built) {
  std::vector<PinRange> reach;
  for (size_t k = task.states.size(); k < task.signal_count(); ++k) {
    const int column = exact.horizon->first_column(k);
    const Meter &solved = exact.testbench.x[column], &scaled = built.testbench.x[column];
    const double swing = solved.taps.empty() ? 0
                                             : exact.testbench.deck.parts.rail_volts *
                                                   std::min(std::abs(solved.taps[0].weight),
                                                            std::abs(scaled.taps[0].weight));
    reach.push_back({solved.offset - swing, solved.offset + swing});
  }
  return reach;
}

// `judge` gives the result its verdict on the loop.
Board loop_board(const LoopSetup& loop, const AnalogDesign& exact, const AnalogDesign& analog,
                 const ValueRule& rule, const BoardOptions& options,
                 const std::function<void()>& judge, ControlResult& result) {
  const LoopTestbench testbench(loop.task, loop.scorer, analog);
  Board board{board_name(options.name), bench_design(analog, testbench, rule)};
  require_board(board.design, testbench_of(board.design), options);
  judge();
  const std::vector<PinRange> ranges = judged_ranges(loop, analog, result);
  warn_of_limits_beyond(loop, *analog.horizon, ranges, reach_of_outputs(loop.task, exact, analog),
                        result);
  const ControllerPins pins(loop.task, *analog.horizon, testbench, ranges, options.own_clock);
  const Assembly assembly = assemble(board.design, pins.fittings());
  const double pace = pace_of(pins.fittings());
  if (result.status != Status::unsettled)
    check_schematic(loop, testbench, assembly, pace, board.design.counts.opamps, result);

  const Deck deck = schematic_deck(testbench, pace, loop.options);
  board.netlist = board_netlist(assembly, deck);
  pins.describe(assembly, board);
  complete_board(
      {assembly, pins.fittings(), deck,
       result.status == Status::unsettled ? std::vector<double>() : resting_volts(board.design),
       statement_of(loop.task), exact.design.options.parts.vendor},
      options, board);
  return board;
}

// The digital side reads the plant and drives it, so the board is a solver alone.
Board refined_board(const LoopSetup& loop, const AnalogDesign& exact, const ValueRule& rule,
                    const BoardOptions& options, const std::function<void()>& judge,
                    ControlResult& result) {
  const ControllerCircuit solver = solver_of(loop.task, loop.horizon, exact);
  Board board = solver_board(solver.design, solver, rule, options, statement_of(loop.task));
  judge();
  if (result.status == Status::optimal && board.result.status != Status::optimal) {
    result.status = board.result.status;
    result.message = board.result.message;
  }
  return board;
}

}  // namespace

Board make_board(const ControlTask& task, const ControlOptions& control,
                 const BoardOptions& options) {
  // The board rounds the resistors itself, once it has derived the constants.
  ControlOptions own = control;
  own.circuit.series = Series::exact;
  own.circuit.pairs = false;
  require_board_options(own.circuit, options);
  if (task.clocked && !own.circuit.refine) {
    require_switches(own.circuit.parts);
    require_time_to_switch(task, own.circuit.parts);
  }
  own.controller = Controller::analog;
  own.engine = Engine::native;
  own.samples = options.samples.value_or(default_loop_samples);
  own.variation = variation_of(own.circuit, options);
  own.audit = 0;  // The schematic's own parts run in ngspice.
  own.jobs = options.jobs;
  own.progress = options.progress;
  own.celsius = nominal_celsius(options);

  ControlResult result;
  std::optional<TimeLimit> limit(own.timeout_seconds);  // Of the digital loop and the design.
  const Horizon horizon = run_yardstick(task, own, result);
  const LoopScorer scorer(task, result.digital);
  const LoopSetup loop{task, horizon, scorer, own};
  ControlResult trial = result;
  const AnalogDesign exact = design_in_loop(loop, trial);
  limit.reset();
  require_board(exact.design, exact.testbench, options);
  const ValueRule rule = rule_for(loop, exact, options);
  AnalogDesign analog = as_built(loop, exact, rule);
  // For a design that is tried as a remedy. Throws InputError if it gives no board.
  analog.prepare = [&](const AnalogDesign& other) {
    require_board(other.design, other.testbench, options);
    return as_built(loop, other, finest_rule(other.design.options, options));
  };
  // The study runs beside the check of the schematic, which takes one core.
  std::future<ControlResult> study;
  const auto judge = [&] {
    run_designed_loop(loop, analog, result);
    study = std::async(options.jobs == 1 ? std::launch::deferred : std::launch::async,
                       [&, studied = result]() mutable {
                         run_samples(loop, analog, studied);
                         add_remedies(loop, exact, studied, analog.prepare);
                         return std::move(studied);
                       });
  };
  Board board = own.circuit.refine ? refined_board(loop, exact, rule, options, judge, result)
                                   : loop_board(loop, exact, analog, rule, options, judge, result);
  if (result.status != Status::unsettled)
    warn_of_passed_limits(task, scorer, Deadline(own.timeout_seconds), result);
  ControlResult studied = study.get();
  result.study = std::move(studied.study);
  result.samples = std::move(studied.samples);
  result.remedies = std::move(studied.remedies);
  result.analog->sample_engine = studied.analog->sample_engine;
  result.notes.insert(result.notes.end(), board.result.notes.begin(), board.result.notes.end());
  board.result.status = result.status;
  board.result.message = result.message;
  board.result.notes = result.notes;
  board.result.accuracy = result.accuracy;
  board.result.settling_seconds = result.analog->settling_seconds;
  board.design.warnings = result.warnings;
  board.loop = {task, std::move(result)};
  return board;
}

}  // namespace lpcircuit
