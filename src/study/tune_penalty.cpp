// The violation is the multiplier over twice the final penalty weight. That weight is a gain before
// the multipliers, which costs time, and a weakening of the objective, which costs op-amp gain.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "lpcircuit/quantity.h"
#include "study/tune.h"
#include "study/tune_penalty.h"

namespace lpcircuit {
namespace {

// A point of symmetry may be a saddle, which a circuit without noise would never leave.
void nudge_starts(const Problem& problem, ScaledProblem& scaled) {
  for (size_t j = 0; j < scaled.variables.size(); ++j) {
    Variable& variable = scaled.variables[j];
    if (problem.columns[variable.column].start) continue;
    const double nudge = (2 + std::sin(static_cast<double>((j + 1) * (j + 1)))) / 256;
    const double start = std::clamp(0.0, variable.lower, variable.upper);
    variable.start = start + (start + nudge < variable.upper ? nudge : -nudge);
  }
}

ScaledProblem scaled_for_penalty(const Brief& brief) {
  ScaledProblem scaled = brief.equilibrated;
  if (brief.convex_qp) {
    set_ranges(scaled, brief.magnitudes, {1.0 / 16, 1});
  } else {
    set_smooth_ranges(scaled, brief.magnitudes, brief.anchors);
    nudge_starts(brief.problem(), scaled);
  }
  return scaled;
}

Flight forecast(const Rig& rig, const Brief& brief) {
  if (rig.path_matters) return fly(rig, brief);
  return {find_rest(rig, brief, Rails::kept), {.stable = true}};
}

}  // namespace

PenaltySettings penalty_settings(const CompileOptions& options) {
  return {.electrics = electrics_of(options, Topology::penalty),
          .gamma = options.gamma,
          .terms = options.exponential ? 0 : options.terms,
          .lambda = options.lambda,
          .mu = options.mu.value_or(20)};
}

Tuned design_penalty(const ScaledProblem& scaled, const PenaltySettings& settings,
                     const Brief& brief, const CompileOptions& options) {
  PenaltyFlow flow = build_penalty(scaled, settings);
  Tuned tuned{
      .rig = make_rig(std::move(flow.blueprint), scaled, brief.problem(), options),
      .summary = fmt::format("{}, final penalty weight {}, gamma {:.3g}, unit of time {}",
                             describe(settings.electrics), settings.gain * settings.weakening / 2,
                             flow.gamma, format_quantity(flow.unit_seconds, "s"))};
  if (settings.terms != 1) tuned.summary += fmt::format(", lambda {:.3g}", flow.lambda);
  tuned.rig.path_matters = !brief.convex_qp;
  return tuned;
}

Tuned tune_penalty(const Brief& brief, const CompileOptions& options, Effort effort) {
  if (brief.binary) return search_binaries(brief, options);
  const ScaledProblem scaled = scaled_for_penalty(brief);
  PenaltySettings settings = penalty_settings(options);
  const double weight = std::min(power_of_two_above(4 / options.accuracy), 0x1p20);
  settings.weakening = 16;
  settings.gain = std::max(weight / settings.weakening, 16.0);
  Tuned tuned = design_penalty(scaled, settings, brief, options);
  if (!is_cheap_to_forecast(tuned.rig)) return tuned;

  Flight best = forecast(tuned.rig, brief);
  std::optional<Response> timed;  // Of `tuned`, once a transient has been spent on it.
  const auto response = [&]() -> const Response& {
    if (!timed)
      timed = tuned.rig.path_matters ? best.response : find_response(tuned.rig, best.rest.volts);
    return *timed;
  };
  // A gradient flow is as slow as the problem is ill-conditioned.
  if (!options.gamma && response().quiet_seconds > horizon_seconds(tuned.rig.bench) / 16) {
    timed.reset();
    settings.horizon *= 100;
    tuned = design_penalty(scaled, settings, brief, options);
    best = forecast(tuned.rig, brief);
  }
  const auto improves = [&](double gain, double weakening, double slowdown) {
    PenaltySettings trial = settings;
    trial.gain *= gain;
    trial.weakening *= weakening;
    trial.slowdown *= slowdown;
    if (trial.weakening < 1 || trial.gain > 0x1p16) return false;
    Tuned other = design_penalty(scaled, trial, brief, options);
    Flight flight = forecast(other.rig, brief);
    if (flight.cost() >= 0.8 * best.cost()) return false;
    settings = trial;
    timed.reset();
    tuned = std::move(other);
    best = std::move(flight);
    return true;
  };
  if (!best.response.stable) improves(1, 1, 16);
  while (best.rest.badness() > options.accuracy / 3 &&
         (improves(4, 0.25, 1) || improves(4, 1, 1) || improves(4, 4, 1))) {
  }
  if (effort == Effort::full) best.response = response();
  if (!best.rest.volts.empty()) tuned.prediction = predict(best.rest, best.response, options);
  tuned.landing =
      best.rest.volts.empty() ? std::vector<double>() : read_meters(tuned.rig.x, best.rest.volts);
  set_stop_time(tuned.rig, best.response, options);
  return tuned;
}

}  // namespace lpcircuit
