#include "lpcircuit/simulate.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/append.h"
#include "base/ensure.h"
#include "base/ranges.h"
#include "base/stage.h"
#include "chip/fitting.h"
#include "circuit/loads.h"
#include "compile/hardware.h"
#include "compile/validate.h"
#include "lpcircuit/quantity.h"
#include "parts/part_parameters.h"
#include "problem/evaluate.h"
#include "problem/supported.h"
#include "reference/stopwatch.h"
#include "simulate/conditions.h"
#include "simulate/refined_board.h"
#include "simulate/remedy_search.h"
#include "simulate/runner.h"
#include "spice/analysis.h"
#include "spice/subcircuits.h"
#include "testbench/dual_error.h"
#include "testbench/score.h"
#include "topology/family.h"

namespace lpcircuit {
namespace {

// Each round is a run of its own, so ngspice takes minutes much sooner.
constexpr int most_refined_opamps = 150;

std::vector<double> read_duals(const Design& design, const Run& run, const Result& result,
                               NodalSystem& system, const Deadline& deadline) {
  const Testbench& testbench = testbench_of(design);
  if (family_of(design.topology).fades || has_binaries(design.problem, design.options)) return {};
  std::vector<double> duals = read_meters(testbench.duals, run.volts);
  const bool worth_a_run = result.status == Status::optimal || result.status == Status::inaccurate;
  if (testbench.dual_step == 0 || duals.empty() || !worth_a_run) return duals;

  Circuit driven = testbench.deck.circuit;
  for (Part& part : driven.parts) {
    auto* source = std::get_if<Source>(&part.device);
    if (source != nullptr && driven.blocks[part.block].id.kind == BlockId::Kind::cost_drive) {
      source->volts *= 1 + testbench.dual_step;
      source->volts_per_unit *= 1 + testbench.dual_step;
    }
  }
  system.reload(network_of(testbench.deck, driven));
  const std::vector<double> raised = read_meters(
      testbench.duals, run_circuit(design, driven, system, result.engine, deadline).volts);
  for (size_t i = 0; i < duals.size(); ++i) duals[i] = (raised[i] - duals[i]) / testbench.dual_step;
  return duals;
}

// A circuit can hold the right x while its multipliers also balance forces of its own.
void withhold_wrong_duals(const Design& design, Result& result) {
  if (result.status != Status::optimal || result.duals.empty()) return;
  const double error = dual_error(design.problem, design.reference, result.x, result.duals);
  if (error <= dual_allowance * result.accuracy) return;
  result.duals.clear();
  // The circuit's errors go with the costs, however little of them the duals have to balance.
  const bool costs_cancel = largest_magnitude(mapped(design.problem.columns, &Column::cost)) >
                            10 * largest_magnitude(gradient_at(design.problem, design.reference.x));
  result.notes.push_back(fmt::format(
      "the circuit's multipliers are {:.2g} off the duals, over ten times the accuracy, so it "
      "gives none{}",
      error,
      costs_cancel ? ": the costs nearly cancel there, so measure the columns from a point near "
                     "the optimizer"
      : family_of(design.topology).drive_costs_gain ? ": try --topology primal-dual"
                                                    : ""));
}

// Size does not tell all that makes ngspice slow, so the automatic choice counts the steps of a
// native run first. That takes about a tenth of ngspice's time.
Run first_run(const Design& design, const SimulateOptions& options, NodalSystem& system,
              Result& result) {
  const Testbench& testbench = testbench_of(design);
  const Deadline deadline(options.timeout_seconds);
  const auto run_on = [&](Engine engine) {
    return run_circuit(design, testbench.deck.circuit, system, result.engine = engine, deadline);
  };
  const Engine engine = choose_engine(testbench, options.engine, /*many_runs=*/false, result.notes);
  if (options.engine != Engine::automatic || engine != Engine::ngspice ||
      !testbench.deck.makeup.runs_natively() || testbench.edited) {
    return run_on(engine);
  }
  try {
    Run pilot = run_on(Engine::native);
    if (is_too_long_for_ngspice(design, pilot.steps)) {
      result.notes.emplace_back(
          "ngspice is predicted to be slow on this circuit, so the native engine ran it: "
          "--engine ngspice overrides that");
      return pilot;
    }
  } catch (const TimeoutError&) {
    throw;
  } catch (const SimulatorError&) {  // ngspice may still get through.
  }
  return run_on(Engine::ngspice);
}

// A chip's cells are of class A, so its power is all but constant.
void read_chip_supply(const Design& design, const std::vector<double>& volts, Result& result) {
  const Deck& deck = testbench_of(design).deck;
  const std::vector<Node> rails = supply_nodes(deck.circuit);
  if (volts.empty() || rails.size() != 2) return;
  result.power_watts =
      result.engine == Engine::native
          ? design.chip.value().power_watts
          : sensed_watts(deck.parts.supply_volts, volts[rails[0]] - volts[rails[1]]);
  if (result.settling_seconds)
    result.energy_joules = *result.power_watts * *result.settling_seconds;
}

void read_supply(const Testbench& testbench, const Trace& trace, Result& result) {
  const size_t width = testbench.deck.transient.probes.size();
  ensure(width >= 2 && !trace.times.empty(), "a trace that ends in the two rails");
  const auto watts = [&](size_t k) {
    const double rails = trace.volts[(k + 1) * width - 2] - trace.volts[(k + 1) * width - 1];
    return sensed_watts(testbench.supply_volts, rails);
  };
  result.power_watts = watts(trace.times.size() - 1);
  if (!result.settling_seconds) return;
  double joules = 0;
  // Each sample stands for the step before it. The one at time zero is before the supply is on.
  for (size_t k = 1; k < trace.times.size() && trace.times[k - 1] < *result.settling_seconds; ++k) {
    joules += watts(k) * (std::min(trace.times[k], *result.settling_seconds) - trace.times[k - 1]);
  }
  result.energy_joules = joules;
}

// The models have no supply pins, so the power is that at rest, and the energy adds the charge of
// the capacitors.
void estimate_supply(const Deck& deck, const std::vector<double>& volts, Result& result) {
  if (deck.level != Level::behavioral || volts.empty() || !result.settling_seconds) return;
  result.power_watts = supply_watts(deck.circuit, deck.parts, volts);
  double coulombs = 0;
  for (const auto& [k, capacitor] : devices_of<Capacitor>(deck.circuit))
    coulombs += capacitor.farads * std::abs(volts[capacitor.a] - volts[capacitor.b]);
  result.energy_joules =
      *result.power_watts * *result.settling_seconds + coulombs * supply_volts(deck.parts) / 2;
}

void give_advice(Advice advice, const SimulateOptions& options, Result& result) {
  if (!options.remedies) {
    advice.change.clear();
    advice.without_change.reset();
    std::erase_if(advice.evidence, [](const Fact& fact) {
      return fact.kind == Fact::works_without || fact.kind == Fact::primal_dual_needs_no_more;
    });
  }
  result.message = words_of(advice);
  result.cause = advice.cause;
  result.where = std::move(advice.where);
  result.remedy = std::move(advice.change);
  // Between vertices a rectifier rests at its rail, but that is not the fault.
  if (result.cause == Cause::local_optimum) result.status = Status::inaccurate;
}

void judge_resistors(const Design& design, const SimulateOptions& options, Result& result) {
  const std::optional<Advice> why = why_unbuildable(design, testbench_of(design));
  if (!why) return;
  result.buildable = false;
  if (result.status == Status::optimal) return give_advice(*why, options, result);
  result.message += ". Also, " + words_of(*why);
}

void add_noise(const Design& design, const Run& run, const Deadline& deadline, Result& result) {
  // Noise itself can keep the readings of a round from agreeing.
  if ((result.status == Status::unsettled && !result.refinement) || run.volts.empty()) {
    result.notes.emplace_back("a circuit that does not settle has no noise figure");
    return;
  }
  result.noise = noise_at(design, run.volts, deadline);
  if (!result.refinement && result.noise->relative > result.accuracy) {
    append(
        result.notes,
        "the noise is {:.2g} of x, above the accuracy: average the readings, or filter the outputs",
        result.noise->relative);
  }
}

void add_notes(const Design& design, Result& result) {
  std::vector<std::string>& notes = result.notes;
  if (has_binaries(design.problem, design.options)) {
    notes.emplace_back(
        "the answer is the best one visited in the search's runs, and this circuit repeats that "
        "run");
  } else if (design.reference.local) {
    notes.emplace_back(
        "the problem is not known to be convex, so the answer is a local optimum, and the "
        "reference is the best of several");
  } else if (!result.unique && is_convex_qp(design.problem)) {
    notes.emplace_back(
        "the optimizer is not unique, so the distance to the reference's is no error");
  }
  const Reference& reference = design.reference;
  const bool is_optimal = result.status == Status::optimal;
  if (is_optimal && is_at_another_optimum(reference, result.x)) {
    notes.emplace_back(
        "the circuit rests at another point than the reference, and is optimal only in that their "
        "objectives are close");
  }
  if (is_optimal && result.engine == Engine::native &&
      at_level(design.options.parts, design.options.level).phase_margin_degrees <= 0) {
    notes.emplace_back(
        "these op-amps are unstable as followers, and the native engine's long steps can pass over "
        "such an oscillation. Check the result with --engine ngspice");
  }
  const double away = result.error.relative_solution.value_or(0);
  if (is_optimal && away > 10 * result.accuracy) {
    notes.push_back(fmt::format(
        "x is {:.3g}% off the only optimizer, over ten times the accuracy: the objective is nearly "
        "flat between the two. --solution-accuracy sets a limit on that",
        100 * away));
  }
  const double own_share = result.error.objective / std::abs(reference.objective);
  if (is_optimal && std::abs(reference.objective) > 1e-6 && own_share > 10 * result.accuracy) {
    notes.push_back(
        fmt::format("the objective is off by {:.2g} of its own value: its terms nearly cancel, and "
                    "the relative error is over the largest",
                    own_share));
  }
  if (family_of(design.topology).fades) {
    notes.push_back(
        fmt::format("the answer is read after {}, once the cost has discharged: later it drifts as "
                    "the integrators leak, and no node holds a dual",
                    format_quantity(testbench_of(design).deck.transient.time_limit_seconds, "s")));
  }
  if (design.chip && result.engine == Engine::native) {
    notes.emplace_back(
        "the figures are those of the cells' twins: --engine ngspice runs the transistors");
  }
  if (!makeup_of(design).is_stability_checked()) {
    notes.emplace_back(
        "lpcircuit has no linear model of some of these parts, so stability rests on the waveforms "
        "alone");
  }
}

// On a large circuit, ngspice takes long steps, which damp a slow ringing and so end it too soon.
void retime_natively(const Design& design, const Judge& judge, const SimulateOptions& options,
                     NodalSystem& system, Result& result) {
  const Testbench& testbench = testbench_of(design);
  if (!result.settling_seconds || result.refinement || testbench.edited ||
      testbench.deck.makeup != Makeup::own_models || !takes_long_steps(testbench.deck))
    return;
  const Run run = unless_it_fails([&] {
    return run_circuit(design, testbench.deck.circuit, system, Engine::native,
                       Deadline(options.timeout_seconds));
  });
  if (run.has_settled() && judge.on_run(system, run).status == result.status)
    result.settling_seconds = settling_seconds(testbench, run.trace);
}

}  // namespace

void complete_result(const Design& design, const Judge& judge, const SimulateOptions& options,
                     NodalSystem& system, Run run, const Verdict& verdict, Result& result) {
  const Testbench& testbench = testbench_of(design);

  result.status = verdict.status;
  result.accuracy = judge.accuracy().error;
  result.x = verdict.x;
  result.objective = verdict.objective;
  result.error = verdict.errors;
  result.unique = judge.scorer().unique();
  result.celsius = testbench.deck.circuit.celsius;
  if (verdict.refinement) {
    result.duals = verdict.duals;
    result.refinement = verdict.refinement;
    if (verdict.status != Status::unsettled) result.settling_seconds = verdict.refinement->seconds;
    if (verdict.status != Status::optimal) {
      give_advice(diagnose_rounds(design, judge, verdict, Deadline(options.timeout_seconds)),
                  options, result);
    } else if (!verdict.refinement->converged) {
      append(result.notes,
             "the answer is within the accuracy, but the digital side could not tell: its "
             "own estimate was {:.2g} at the last round",
             verdict.refinement->residual);
    }
  } else {
    if (verdict.status != Status::unsettled)
      result.settling_seconds = settling_seconds(testbench, run.trace);
    if (verdict.status != Status::optimal)
      give_advice(diagnose(design, judge, run, verdict), options, result);
    result.duals = read_duals(design, run, result, system, Deadline(options.timeout_seconds));
  }
  withhold_wrong_duals(design, result);
  if (verdict.ripple_error > 0) {
    result.notes.push_back(fmt::format(
        "a small ripple goes on, with errors up to {:.1e}: a rectifier whose input and output are "
        "both near zero has no feedback until it has crossed its diodes' drops",
        verdict.ripple_error));
  }
  judge_resistors(design, options, result);
  if (testbench.supply_volts > 0) read_supply(testbench, run.trace, result);
  if (design.chip) read_chip_supply(design, run.volts, result);
  estimate_supply(testbench.deck, run.volts, result);
  add_notes(design, result);
  if (options.noise) add_noise(design, run, Deadline(options.timeout_seconds), result);
  const auto name_of = [&](Node node) { return testbench.deck.circuit.nodes[node]; };
  result.waveforms = {mapped(testbench.deck.transient.probes, name_of), std::move(run.trace.times),
                      std::move(run.trace.volts)};
}

Result simulate(const Design& design, const SimulateOptions& options) {
  const digital::Stopwatch stopwatch;
  const Stage stage("simulating");
  Result result;
  if (design.reference.status != Status::optimal) {
    result.status = design.reference.status;
    result.message =
        result.status == Status::infeasible
            ? "no point meets all rows and bounds, so there is nothing to settle to"
            : "the objective keeps improving as x grows, so there is nothing to settle to";
    if (design.reference.local)
      result.message = "as far as local searches can tell, " + result.message +
                       ". Another --start may show otherwise";
    return result;
  }
  if (const std::optional<Design> changed = under_conditions(design, options))
    return simulate(*changed, options);
  const Deck& deck = testbench_of(design).deck;
  NodalSystem system(network_of(deck, deck.circuit));
  const Judge judge(design, accuracy_of(design.options, options));
  Run run;
  Verdict verdict;
  if (is_refined(design)) {
    result.engine =
        choose_engine(testbench_of(design), options.engine,
                      /*many_runs=*/design.counts.opamps > most_refined_opamps, result.notes);
    RefinedBoard board(design, deck.circuit, result.engine, /*quick=*/false);
    verdict = board.solve(deck.circuit.input_values(), judge, Deadline(options.timeout_seconds));
    run = board.converters().first_run.value_or(Run());
  } else {
    run = first_run(design, options, system, result);
    verdict = judge.on_run(system, run);
  }
  complete_result(design, judge, options, system, std::move(run), verdict, result);
  if (result.engine == Engine::ngspice) retime_natively(design, judge, options, system, result);
  result.wall_seconds = stopwatch.seconds();
  return result;
}

std::vector<Moment> history(const Design& design, const Result& result, size_t most) {
  const auto& [nodes, seconds, volts] = result.waveforms;
  if (seconds.size() < 2 || most == 0) return {};
  const Scorer scorer(design.problem, design.reference, result.unique,
                      has_binaries(design.problem, design.options));
  const double ratio = seconds.size() <= most
                           ? 1
                           : std::pow(seconds.back() / seconds[1], 1 / static_cast<double>(most));
  std::vector<Moment> moments;
  for (size_t row = 0; row < seconds.size(); ++row) {
    if (row > 1 && row + 1 < seconds.size() && seconds[row] < ratio * moments.back().seconds)
      continue;
    Moment& moment = moments.emplace_back(Moment{seconds[row]});
    size_t next = row * nodes.size();
    for (const VariableNode& variable : design.variables) {
      moment.x.push_back(variable.offset +
                         (variable.node.empty() ? 0 : variable.scale * volts[next++]));
    }
    moment.error = scorer.errors(moment.x);
  }
  return moments;
}

}  // namespace lpcircuit
