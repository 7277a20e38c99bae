#include "testbench/prediction.h"

#include <fmt/format.h>

#include "circuit/loads.h"
#include "engine/native/stability.h"
#include "engine/native/transient.h"
#include "lpcircuit/quantity.h"
#include "parts/part_parameters.h"
#include "problem/evaluate.h"
#include "spice/analysis.h"
#include "testbench/sampler.h"
#include "testbench/score.h"

namespace lpcircuit {
namespace {

constexpr double transient_flops = 1e10;

// Of the system with its present gates.
Stability::Verdict stability_of(NodalSystem& system, const Deck& deck) {
  constexpr int most_solves = 30'000;
  return check_stability(system, bandwidth(deck.parts), linear_horizon_seconds(deck), most_solves)
      .verdict;
}

double quiet_seconds(const Transient& transient, const Trace& trace) {
  const size_t width = transient.probes.size();
  const size_t last = trace.times.size() - 1;
  for (size_t k = last; k-- > 0;) {
    for (int p = 0; p < transient.signal_count; ++p) {
      const double away = trace.volts[k * width + p] - trace.volts[last * width + p];
      if (std::abs(away) > 1e-4 * transient.signal_volts) return trace.times[k + 1];
    }
  }
  return 0;
}

double detour(const Transient& transient, const Trace& trace) {
  const size_t width = transient.probes.size();
  double travelled = 0;
  std::vector<double> peaks(width);
  for (size_t k = width; k < trace.volts.size(); ++k) {
    travelled += std::abs(trace.volts[k] - trace.volts[k - width]);
    peaks[k % width] = std::max(peaks[k % width], std::abs(trace.volts[k]));
  }
  return travelled > 0 ? travelled / sum_of(peaks) : 1;
}

// Takes the circuit's voltages in one scenario into account.
void add_scenario(const Testbench& testbench, const Specification& spec, const Scenario& scenario,
                  const Network& network, const std::vector<double>& volts, OperatingPoint& point) {
  const bool first = point.volts.empty();
  const std::vector<double> x = read_meters(testbench.x, volts);
  const Errors errors =
      spec.watched.empty()
          ? Scorer(scenario.problem, scenario.reference, first && spec.unique, spec.binary)
                .errors(x)
          : Errors{.relative_objective = spec.watched_distance(x, scenario.reference.x)};
  point.relative_objective = std::isnan(errors.relative_objective)
                                 ? infinity
                                 : std::max(point.relative_objective, errors.relative_objective);
  raise_to(point.relative_violation, errors.relative_violation);
  raise_to(point.row_violation, errors.row_violation);
  raise_to(point.peak_volts, largest_magnitude(volts));
  if (testbench.deck.parts.current_limit_amps > 0)
    raise_to(point.peak_amps, heaviest_load_amps(testbench.deck.circuit, volts));
  point.at_kink |= std::ranges::any_of(network.gates, [&](const Gate& gate) {
    return gate.drop() > 0 &&
           std::abs(gate.control(volts)) < 1e-4 * testbench.deck.transient.signal_volts;
  });
  point.at_rail |= !parts_at_rail(network, volts).empty();
  if (!first) return point.other_volts.push_back(volts);
  point.relative_solution = errors.relative_solution.value_or(0);
  point.volts = volts;
}

// The circuit at rest in one scenario, from power-on.
std::pair<OperatingPoint, Response> settle(const Testbench& testbench, const Specification& spec,
                                           const Scenario& scenario, NodalSystem& system) {
  const Deck& deck = testbench.deck;
  const auto volts =
      find_equilibrium(system, system.network().power_on, search_from_power_on(deck));
  if (!volts) return {};
  OperatingPoint point{0, 0};
  add_scenario(testbench, spec, scenario, system.network(), *volts, point);
  point.relative_solution = 0;  // Whether this optimizer is unique is not known.
  const Response response{.stable = stability_of(system, deck) == Stability::Verdict::stable};
  return {std::move(point), response};
}

// Hands each scenario's transient to `take`. False as soon as one does not reach its end.
bool run_scenarios(const Testbench& testbench, const Specification& spec, double tolerance,
                   double& flops, const auto& take) {
  const Deck& deck = testbench.deck;
  Circuit circuit = deck.circuit;
  NodalSystem system(network_of(deck, circuit));
  Transient transient = deck.transient;
  transient.time_limit_seconds = horizon_seconds(deck);
  const double step_flops = 8 * system.iteration_flops();
  const StepControl control{bandwidth(deck.parts), tolerance,
                            static_cast<long>(std::clamp(transient_flops / step_flops, 1e3, 3e4))};
  for (const Scenario& scenario : spec.scenarios) {
    circuit.set_inputs(scenario.inputs);
    system.reload(network_of(deck, circuit));
    system.set_gates(system.network().power_on);
    Run run;
    try {
      run = integrate(system, transient, control, {});
    } catch (const SimulatorError&) {
      return false;
    }
    flops += step_flops * static_cast<double>(run.steps);
    if (!run.has_settled() && run.trace.times.back() < transient.time_limit_seconds) return false;
    take(scenario, run, system);
  }
  return true;
}

}  // namespace

Errors OperatingPoint::errors() const {
  return {.relative_objective = relative_objective,
          .relative_solution = relative_solution,
          .relative_violation = relative_violation,
          .row_violation = row_violation};
}

double OperatingPoint::error() const { return worst_error(errors()); }

double OperatingPoint::badness() const { return std::max(error(), relative_solution); }

OperatingPoint find_operating_point(const Testbench& testbench, const Specification& spec,
                                    Rails rails) {
  PartSet parts = at_level(testbench.deck.parts, testbench.deck.level);
  parts.slew_volts_per_second = infinity;  // Nothing slews at rest.
  if (rails == Rails::removed) {
    parts.rail_volts = infinity;
    parts.current_limit_amps = 0;
  }
  Circuit circuit = testbench.deck.circuit;
  NodalSystem system(build_network(circuit, parts));

  OperatingPoint point{0, 0};
  for (const Scenario& scenario : spec.scenarios) {
    if (!point.volts.empty()) {
      circuit.set_inputs(scenario.inputs);
      system.reload(build_network(circuit, parts));
    }
    const auto volts =
        find_equilibrium(system, system.network().power_on, search_from_power_on(testbench.deck));
    if (!volts) return {};
    add_scenario(testbench, spec, scenario, system.network(), *volts, point);
  }
  return point;
}

double error_under_tolerances(const Testbench& testbench, const Specification& spec,
                              double enough) {
  constexpr int boards = 60;
  constexpr int outliers = boards / 20;
  const Deck& deck = testbench.deck;
  // Not a study's default seed, so that a study does not repeat the samples that made the choice.
  const Sampler sampler(deck.circuit, complete({.seed = 0x5eed}, deck.parts), deck.parts);
  Circuit circuit = deck.circuit;
  NodalSystem system(network_of(deck, circuit));
  std::vector<double> errors;
  for (int board = 0, beyond = 0; board < boards; ++board) {
    const Scenario& scenario = spec.scenarios[board % spec.scenarios.size()];
    sampler.draw(board, circuit);
    circuit.set_inputs(scenario.inputs);
    system.reload(network_of(deck, circuit));
    const auto [point, response] = settle(testbench, spec, scenario, system);
    const double error = errors.emplace_back(response.stable ? point.error() : infinity);
    if ((error > enough || std::isinf(error)) && ++beyond > outliers) return infinity;
  }
  std::ranges::sort(errors, std::greater{});
  return errors[outliers];
}

double TransientPrediction::cost() const { return point.badness() * (response.stable ? 1 : 16); }

TransientPrediction predict_transient(const Testbench& testbench, const Specification& spec) {
  TransientPrediction predicted{{0, 0}, {.stable = true}};
  const auto land = [&](const Scenario& scenario, const Run& run, NodalSystem& system) {
    const Scorer scorer(scenario.problem, scenario.reference,
                        predicted.point.volts.empty() && spec.unique, spec.binary);
    predicted.response.stable &=
        run.has_settled() || is_flat_enough(testbench, scorer, spec.accuracy, run.trace);
    if (predicted.point.volts.empty()) {
      predicted.response.settling_seconds = settling_seconds(testbench, run.trace);
      predicted.response.quiet_seconds = quiet_seconds(testbench.deck.transient, run.trace);
    }
    add_scenario(testbench, spec, scenario, system.network(), run.volts, predicted.point);
  };
  if (run_scenarios(testbench, spec, /*tolerance=*/3e-4, predicted.response.flops, land))
    return predicted;
  return {.response = {.flops = predicted.response.flops}};
}

std::optional<double> slowest_settling_seconds(const Testbench& testbench,
                                               const Specification& spec) {
  double slowest = 0;
  const auto time = [&](const Scenario& /*scenario*/, const Run& run, NodalSystem& system) {
    const Trace& trace = run.trace;
    size_t inside = trace.times.size() - 1;
    const std::vector<double> last = x_at(testbench, trace, inside);
    while (inside > 0 && spec.watched_distance(x_at(testbench, trace, inside - 1), last) <= 0.01)
      --inside;
    system.set_gates(run.volts);
    const bool unstable = stability_of(system, testbench.deck) == Stability::Verdict::unstable;
    slowest = unstable ? infinity : std::max(slowest, trace.times[inside]);
  };
  double flops = 0;
  if (!run_scenarios(testbench, spec, /*tolerance=*/3e-3, flops, time) || std::isinf(slowest))
    return std::nullopt;
  return slowest;
}

Response find_response(const Testbench& testbench, const OperatingPoint& point) {
  if (point.volts.empty()) return {};
  const Deck& deck = testbench.deck;
  NodalSystem system(network_of(deck, deck.circuit));
  const auto is_stable_at = [&](const std::vector<double>& volts) {
    system.set_gates(volts);
    return stability_of(system, deck) == Stability::Verdict::stable;
  };
  Response response{.stable = is_stable_at(point.volts) &&
                              std::ranges::all_of(point.other_volts, is_stable_at)};
  if (!response.stable) return response;

  Transient transient = deck.transient;
  transient.time_limit_seconds = horizon_seconds(deck);
  const double affordable = transient_flops / (4 * system.iteration_flops());
  const StepControl control{bandwidth(deck.parts), /*tolerance=*/3e-3,
                            static_cast<long>(std::clamp(affordable, 500.0, 10'000.0))};
  for (const bool linear : {false, true}) {
    if (!linear && affordable < 1000) continue;
    system.set_gates(linear ? point.volts : system.network().power_on);
    system.freeze_gates(linear);
    const Run run = integrate(system, transient, control, {});
    response.ringing += detour(transient, run.trace);
    response.flops += 4 * static_cast<double>(run.steps) * system.iteration_flops();
    // Between its two drops a rectifier has no feedback, which can keep an oscillation going that
    // the linear model does not have.
    if (run.ending == Run::Ending::restless && deck.parts.diode_drop_volts > 0)
      response.stable = false;
    if (run.has_settled() || run.trace.times.back() >= horizon_seconds(deck)) {
      response.settling_seconds = settling_seconds(testbench, run.trace);
      if (!linear) response.quiet_seconds = quiet_seconds(transient, run.trace);
      break;
    }
  }
  return response;
}

bool keeps_swinging(const Testbench& testbench) {
  const Deck& deck = testbench.deck;
  NodalSystem system(network_of(deck, deck.circuit));
  system.set_gates(system.network().power_on);
  const double affordable = transient_flops / system.iteration_flops();
  constexpr double least_steps = 20'000;  // In fewer, no oscillation is known to be steady.
  if (affordable < least_steps) return false;
  const StepControl control{bandwidth(deck.parts), /*tolerance=*/1e-3,
                            static_cast<long>(affordable)};
  try {
    return integrate(system, deck.transient, control, {}).ending == Run::Ending::restless;
  } catch (const SimulatorError&) {
    return false;
  }
}

std::vector<Check> check_solutions(const Testbench& testbench, const Specification& spec,
                                   const CompileOptions& options) {
  Circuit circuit = testbench.deck.circuit;
  NodalSystem system(network_of(testbench.deck, circuit));
  const size_t count = spec.solutions.size();
  const double affordable = transient_flops / (50 * system.iteration_flops());
  const size_t checked = std::min(count, static_cast<size_t>(std::clamp(affordable, 32.0, 2000.0)));
  std::vector<Check> checks;
  for (size_t k = 0; k < checked; ++k) {
    const size_t index = k * count / checked;
    const Scenario scenario = spec.scenario_at(spec.solutions[index]);
    circuit.set_inputs(scenario.inputs);
    system.move_sources(network_of(testbench.deck, circuit));
    const auto [point, response] = settle(testbench, spec, scenario, system);
    checks.push_back({index, predict(point, response, options)});
  }
  return checks;
}

bool is_cheap_to_predict(const Testbench& testbench, double leeway) {
  constexpr double most_parts = 100'000;
  if (static_cast<double>(testbench.deck.circuit.parts.size()) > leeway * most_parts) return false;
  return NodalSystem(network_of(testbench.deck, testbench.deck.circuit)).iteration_flops() <
         leeway * 2e7;
}

void set_stop_time(Testbench& testbench, const Response& response, const CompileOptions& options) {
  if (!response.quiet_seconds || options.time_limit_seconds) return;
  // Another active set can be far slower.
  const double margin = options.inputs.empty() ? 5 : 500;
  const double stop = margin * std::max(*response.quiet_seconds, 100 / bandwidth(options.parts));
  double& stop_seconds = testbench.deck.transient.stop_seconds;
  lower_to(stop_seconds, *parse_quantity(fmt::format("1e{}", std::ceil(std::log10(stop))), ""));
  // The margin gives way before a run gets too long for stock ngspice.
  if (const double longest = longest_run_seconds(testbench.deck); *response.quiet_seconds < longest)
    lower_to(stop_seconds, longest);
}

Prediction predict(const OperatingPoint& point, const Response& response,
                   const CompileOptions& options) {
  const Status status = !response.stable                                   ? Status::unsettled
                        : accuracy_of(options).excess(point.errors()) <= 1 ? Status::optimal
                        : point.at_rail                                    ? Status::saturated
                                                                           : Status::inaccurate;
  return {status, point.relative_objective, point.relative_violation, response.settling_seconds};
}

}  // namespace lpcircuit
