#include "study/forecast.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "circuit/figures.h"
#include "circuit/spice_analysis.h"
#include "engine/stability.h"
#include "engine/transient.h"
#include "lpcircuit/quantity.h"
#include "problem/evaluate.h"
#include "study/sampler.h"
#include "study/verdict.h"

namespace lpcircuit {
namespace {

constexpr double transient_flops = 1e10;
constexpr int most_solves = 30'000;  // Of a stability check.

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

double watched_distance(const Brief& brief, const std::vector<double>& a,
                        const std::vector<double>& b) {
  double distance = 0;
  for (const auto& [j, weight] : brief.watched)
    distance = std::max(distance, weight * std::abs(a[j] - b[j]));
  return distance;
}

// Takes the circuit's voltages in one scenario into account.
void add_scenario(const Rig& rig, const Brief& brief, const Scenario& scenario,
                  const Network& network, const std::vector<double>& volts, Rest& rest) {
  const bool first = rest.volts.empty();
  const std::vector<double> x = read_meters(rig.x, volts);
  const Errors errors =
      brief.watched.empty()
          ? Scorer(scenario.problem, scenario.reference, first && brief.unique, brief.binary)
                .errors(x)
          : Errors{.relative_objective = watched_distance(brief, x, scenario.reference.x)};
  rest.relative_objective = std::isnan(errors.relative_objective)
                                ? infinity
                                : std::max(rest.relative_objective, errors.relative_objective);
  rest.relative_violation = std::max(rest.relative_violation, errors.relative_violation);
  rest.row_violation = std::max(rest.row_violation, errors.row_violation);
  rest.peak_volts = std::max(rest.peak_volts, largest_magnitude(volts));
  rest.at_rail |= !parts_at_rail(network, volts).empty();
  if (!first) return;
  rest.relative_solution = errors.relative_solution.value_or(0);
  rest.volts = volts;
}

void set_inputs(const Scenario& scenario, Circuit& circuit) {
  for (size_t k = 0; k < circuit.inputs.size(); ++k) circuit.inputs[k].value = scenario.inputs[k];
}

// Hands each scenario's transient to `take`. False as soon as one does not reach its end.
bool run_scenarios(const Rig& rig, const Brief& brief, double tolerance, double& flops,
                   const auto& take) {
  const Bench& bench = rig.bench;
  Circuit circuit = bench.circuit;
  NodalSystem system(network_of(bench, circuit));
  Transient transient = bench.transient;
  transient.time_limit_seconds = horizon_seconds(bench);
  const double step_flops = 8 * system.iteration_flops();
  const StepControl control{bandwidth(bench.parts), tolerance,
                            static_cast<long>(std::clamp(transient_flops / step_flops, 1e3, 3e4))};
  for (const Scenario& scenario : brief.scenarios) {
    set_inputs(scenario, circuit);
    system.reload(network_of(bench, circuit));
    system.set_gates(system.network().power_on);
    Run run;
    try {
      run = integrate(system, transient, control, {});
    } catch (const SimulatorError&) {
      return false;
    }
    flops += step_flops * static_cast<double>(run.steps);
    if (run.ending != Run::Ending::settled && run.trace.times.back() < transient.time_limit_seconds)
      return false;
    take(scenario, run, system);
  }
  return true;
}

}  // namespace

Errors Rest::errors() const {
  return {.relative_objective = relative_objective,
          .relative_solution = relative_solution,
          .relative_violation = relative_violation,
          .row_violation = row_violation};
}

double Rest::error() const { return worst_error(errors()); }

double Rest::badness() const { return std::max(error(), relative_solution); }

Rest find_rest(const Rig& rig, const Brief& brief, Rails rails) {
  PartSet parts = at_level(rig.bench.parts, rig.bench.level);
  parts.slew_volts_per_second = infinity;  // Nothing slews at rest.
  if (rails == Rails::removed) parts.rail_volts = infinity;
  Circuit circuit = rig.bench.circuit;
  NodalSystem system(build_network(circuit, parts));

  Rest rest{0, 0};
  for (const Scenario& scenario : brief.scenarios) {
    if (!rest.volts.empty()) {
      set_inputs(scenario, circuit);
      system.reload(build_network(circuit, parts));
    }
    const auto volts =
        find_equilibrium(system, system.network().power_on, search_from_power_on(rig.bench));
    if (!volts) return {};
    add_scenario(rig, brief, scenario, system.network(), *volts, rest);
  }
  return rest;
}

double error_under_tolerances(const Rig& rig, const Brief& brief, double enough) {
  constexpr int boards = 60;
  constexpr int outliers = boards / 20;
  const Bench& bench = rig.bench;
  // Not a study's default seed, so that a study does not repeat the boards that made the choice.
  const Sampler sampler(bench.circuit, complete({.seed = 0x5eed}, bench.parts));
  Circuit circuit = bench.circuit;
  NodalSystem system(network_of(bench, circuit));
  const auto error_of = [&](int board) {
    const Scenario& scenario = brief.scenarios[board % brief.scenarios.size()];
    sampler.draw(board, circuit);
    set_inputs(scenario, circuit);
    system.reload(network_of(bench, circuit));
    const auto volts =
        find_equilibrium(system, system.network().power_on, search_from_power_on(bench));
    if (!volts) return infinity;
    Rest rest{0, 0};
    add_scenario(rig, brief, scenario, system.network(), *volts, rest);
    const Stability stability =
        check_stability(system, bandwidth(bench.parts), linear_horizon_seconds(bench), most_solves);
    return stability.verdict == Stability::Verdict::stable ? rest.error() : infinity;
  };
  std::vector<double> errors;
  for (int board = 0, beyond = 0; board < boards; ++board) {
    const double error = errors.emplace_back(error_of(board));
    if ((error > enough || std::isinf(error)) && ++beyond > outliers) return infinity;
  }
  std::ranges::sort(errors, std::greater{});
  return errors[outliers];
}

double Flight::cost() const { return rest.badness() * (response.stable ? 1 : 16); }

Flight fly(const Rig& rig, const Brief& brief) {
  Flight flight{{0, 0}, {.stable = true}};
  const auto land = [&](const Scenario& scenario, const Run& run, NodalSystem& system) {
    const double quiet = quiet_seconds(rig.bench.transient, run.trace);
    const Scorer scorer(scenario.problem, scenario.reference,
                        flight.rest.volts.empty() && brief.unique, brief.binary);
    flight.response.stable &= run.ending == Run::Ending::settled ||
                              is_flat_enough(rig, scorer, brief.accuracy, run.trace);
    if (flight.rest.volts.empty()) {
      flight.response.settling_seconds = settling_seconds(rig, run.trace);
      flight.response.quiet_seconds = quiet;
    }
    add_scenario(rig, brief, scenario, system.network(), run.volts, flight.rest);
  };
  if (run_scenarios(rig, brief, /*tolerance=*/3e-4, flight.response.flops, land)) return flight;
  return {.response = {.flops = flight.response.flops}};
}

std::optional<double> slowest_settling_seconds(const Rig& rig, const Brief& brief) {
  double slowest = 0;
  const auto time = [&](const Scenario& /*scenario*/, const Run& run, NodalSystem& system) {
    const Trace& trace = run.trace;
    size_t inside = trace.times.size() - 1;
    const std::vector<double> last = x_at(rig, trace, inside);
    while (inside > 0 && watched_distance(brief, x_at(rig, trace, inside - 1), last) <= 0.01)
      --inside;
    system.set_gates(run.volts);
    const Stability stability = check_stability(system, bandwidth(rig.bench.parts),
                                                linear_horizon_seconds(rig.bench), most_solves);
    slowest = stability.verdict == Stability::Verdict::unstable
                  ? infinity
                  : std::max(slowest, trace.times[inside]);
  };
  double flops = 0;
  if (!run_scenarios(rig, brief, /*tolerance=*/3e-3, flops, time) || std::isinf(slowest))
    return std::nullopt;
  return slowest;
}

Response find_response(const Rig& rig, const std::vector<double>& rest_volts) {
  if (rest_volts.empty()) return {};
  const Bench& bench = rig.bench;
  NodalSystem system(network_of(bench, bench.circuit));
  system.set_gates(rest_volts);
  const Stability stability =
      check_stability(system, bandwidth(bench.parts), linear_horizon_seconds(bench), most_solves);
  Response response{.stable = stability.verdict == Stability::Verdict::stable};
  if (!response.stable) return response;

  Transient transient = bench.transient;
  transient.time_limit_seconds = horizon_seconds(bench);
  const double affordable = transient_flops / (4 * system.iteration_flops());
  const StepControl control{bandwidth(bench.parts), /*tolerance=*/3e-3,
                            static_cast<long>(std::clamp(affordable, 500.0, 10'000.0))};
  for (const bool linear : {false, true}) {
    if (!linear && affordable < 1000) continue;
    system.set_gates(linear ? rest_volts : system.network().power_on);
    system.freeze_gates(linear);
    const Run run = integrate(system, transient, control, {});
    response.ringing += static_cast<double>(run.steps) + stability.solves / 4.0;
    if (run.ending == Run::Ending::settled || run.trace.times.back() >= horizon_seconds(bench)) {
      response.settling_seconds = settling_seconds(rig, run.trace);
      if (!linear) response.quiet_seconds = quiet_seconds(transient, run.trace);
      break;
    }
  }
  response.flops = 4 * response.ringing * system.iteration_flops();
  return response;
}

bool is_cheap_to_forecast(const Rig& rig) {
  constexpr size_t most_parts = 100'000;
  if (rig.bench.circuit.parts.size() > most_parts) return false;
  return NodalSystem(network_of(rig.bench, rig.bench.circuit)).iteration_flops() < 2e7;
}

void set_stop_time(Rig& rig, const Response& response, const CompileOptions& options) {
  if (!response.quiet_seconds || options.time_limit_seconds) return;
  // Another active set can be far slower.
  const double margin = options.inputs.empty() ? 5 : 500;
  const double stop = margin * std::max(*response.quiet_seconds, 100 / bandwidth(options.parts));
  double& stop_seconds = rig.bench.transient.stop_seconds;
  stop_seconds =
      std::min(stop_seconds, *parse_quantity(fmt::format("1e{}", std::ceil(std::log10(stop))), ""));
  // The margin gives way before a run gets too long for stock ngspice.
  if (const double longest = longest_run_seconds(rig.bench); *response.quiet_seconds < longest)
    stop_seconds = std::min(stop_seconds, longest);
}

Prediction predict(const Rest& rest, const Response& response, const CompileOptions& options) {
  const Status status = !response.stable                                  ? Status::unsettled
                        : accuracy_of(options).excess(rest.errors()) <= 1 ? Status::optimal
                        : rest.at_rail                                    ? Status::saturated
                                                                          : Status::inaccurate;
  return {status, rest.relative_objective, rest.relative_violation, response.settling_seconds};
}

}  // namespace lpcircuit
