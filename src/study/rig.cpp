#include "study/rig.h"

#include <algorithm>
#include <cmath>

#include "circuit/figures.h"
#include "circuit/series.h"

namespace lpcircuit {
namespace {

// The slowest mode shows in the waveforms after this share of the horizon. An ideal circuit has no
// leak to wait for, and loses digits at very long steps.
double earliest_share(Level level) { return level == Level::ideal ? 1e-7 : 1e-3; }

// The slowest mode is an integrator that leaks through finite gain. The caps are in units of
// 1/bandwidth.
double natural_horizon(const Blueprint& blueprint, const PartSet& modelled) {
  if (blueprint.horizon_seconds > 0) return blueprint.horizon_seconds;
  const double leak_seconds = modelled.gain * (blueprint.longest_seconds + 1 / bandwidth(modelled));
  return std::min(30 * leak_seconds,
                  (std::isinf(modelled.gain) ? 4e11 : 4e9) / bandwidth(modelled));
}

}  // namespace

Rig make_rig(Blueprint blueprint, const ScaledProblem& scaled, const Problem& problem,
             const CompileOptions& options) {
  Rig rig{.dual_step = blueprint.dual_step};
  const PartSet modelled = at_level(options.parts, options.level);
  const double horizon = natural_horizon(blueprint, modelled);
  Transient transient{.earliest_stop_seconds = earliest_share(options.level) * horizon,
                      .time_limit_seconds = options.time_limit_seconds.value_or(horizon),
                      .stop_seconds = options.time_limit_seconds.value_or(horizon),
                      .signal_volts = blueprint.volts,
                      .amplifier_volts = blueprint.amplifier_volts,
                      .precharges = std::move(blueprint.precharges)};

  for (const Column& column : problem.columns) rig.x.push_back({column.lower});
  for (size_t j = 0; j < scaled.variables.size(); ++j) {
    const Variable& variable = scaled.variables[j];
    const Node node = blueprint.variables[j];
    transient.probes.push_back(node);
    if (variable.column >= 0)
      rig.x[variable.column] = {0, {{node, variable.scale / blueprint.volts}}};
  }
  transient.signal_count = static_cast<int>(transient.probes.size());
  std::ranges::copy(blueprint.amplifiers, std::back_inserter(transient.probes));

  rig.duals.resize(problem.rows.size());
  for (size_t i = 0; i < scaled.constraints.size(); ++i) {
    const Constraint& constraint = scaled.constraints[i];
    if (constraint.row < 0) continue;
    for (const auto& [node, weight] : blueprint.multipliers[i]) {
      rig.duals[constraint.row].taps.push_back(
          {node, -weight * scaled.objective_scale / constraint.scale});
    }
  }

  round_resistors(blueprint.circuit, options.series, options.pairs, options.parts.lowest_ohms);
  add_parasitics(blueprint.circuit, modelled.parasitic_farads);
  rig.bench = {std::move(blueprint.circuit), options.parts, options.level, std::move(transient)};
  return rig;
}

std::vector<double> read_meters(const std::vector<Meter>& meters, std::span<const double> volts) {
  std::vector<double> values;
  values.reserve(meters.size());
  for (const Meter& meter : meters) {
    double value = meter.offset;
    for (const auto& [node, weight] : meter.taps) value += weight * volts[node];
    values.push_back(value);
  }
  return values;
}

// The first probes are the nodes of the columns that are not fixed, in order.
std::vector<double> x_at(const Rig& rig, const Trace& trace, size_t sample) {
  size_t next = sample * rig.bench.transient.probes.size();
  std::vector<double> x;
  x.reserve(rig.x.size());
  for (const auto& [offset, taps] : rig.x) {
    x.push_back(offset + (taps.empty() ? 0 : taps[0].weight * trace.volts[next++]));
  }
  return x;
}

double settling_seconds(const Rig& rig, const Trace& trace) {
  const size_t last = trace.times.size() - 1;
  const std::vector<double> final_x = x_at(rig, trace, last);
  const auto distance = [&](const std::vector<double>& x) {
    double square = 0;
    for (size_t j = 0; j < x.size(); ++j) square += (x[j] - final_x[j]) * (x[j] - final_x[j]);
    return std::sqrt(square);
  };
  // An optimizer at the origin has no size of its own, so the variables' ranges stand in.
  double range = 0;
  for (const Meter& meter : rig.x) {
    if (!meter.taps.empty()) range = std::max(range, meter.taps[0].weight);
  }
  const double band = 0.01 * std::max(distance(std::vector<double>(final_x.size())),
                                      1e-2 * range * rig.bench.transient.signal_volts);
  double inside = 0;
  for (size_t k = last; k-- > 0;) {
    const double outside = distance(x_at(rig, trace, k));
    if (outside > band) {
      // Distances fall exponentially, so their logarithms are what to interpolate.
      const double share =
          std::log(outside / band) / std::log(outside / std::max(inside, band / 8));
      return std::lerp(trace.times[k], trace.times[k + 1], share);
    }
    inside = outside;
  }
  return 0;
}

Network network_of(const Bench& bench, const Circuit& circuit) {
  return build_network(circuit, at_level(bench.parts, bench.level));
}

double horizon_seconds(const Bench& bench) {
  return bench.transient.earliest_stop_seconds / earliest_share(bench.level);
}

bool is_cut_short(const Bench& bench) {
  return bench.transient.time_limit_seconds < 0.99 * horizon_seconds(bench);
}

double linear_horizon_seconds(const Bench& bench) {
  const double horizon = horizon_seconds(bench);
  return bench.level == Level::ideal ? std::min(horizon, 1e7 / bandwidth(bench.parts)) : horizon;
}

EquilibriumSearch search_from_power_on(const Bench& bench) {
  return {16 / bandwidth(bench.parts), horizon_seconds(bench), 1e-7 * bench.transient.signal_volts};
}

EquilibriumSearch search_from_nearby(const Bench& bench) {
  EquilibriumSearch search = search_from_power_on(bench);
  search.first_step_seconds *= 1024;
  return search;
}

}  // namespace lpcircuit
