// The violation is the multiplier over twice the final penalty weight. That weight is a gain before
// the multipliers, which costs time, and a weakening of the objective, which costs op-amp gain.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "lpcircuit/quantity.h"
#include "topology/family.h"
#include "topology/penalty/tuner.h"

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

ScaledProblem scaled_for_penalty(const Specification& spec) {
  ScaledProblem scaled = spec.equilibrated;
  if (spec.convex_qp) {
    set_ranges(scaled, spec.magnitudes, {1.0 / 16, 1});
  } else {
    set_smooth_ranges(scaled, spec.magnitudes, spec.anchors);
    nudge_starts(spec.problem(), scaled);
  }
  return scaled;
}

TransientPrediction predict_end(const Testbench& testbench, const Specification& spec) {
  if (testbench.path_matters) return predict_transient(testbench, spec);
  return {find_operating_point(testbench, spec, Rails::kept), {.stable = true}};
}

void parse_terms(std::string_view text, CompileOptions& options) {
  options.exponential = text == "exp";
  if (!options.exponential) options.terms = static_cast<int>(integer_value("--terms", text, 1, 8));
}

void parse_runs(std::string_view text, CompileOptions& options) {
  options.runs = static_cast<int>(integer_value("--runs", text, 1, 1000));
}

constexpr std::array<Parameter, 6> parameters = {
    {{"--gamma", "", "The growth of the penalty weight", &CompileOptions::gamma, true},
     {.flag = "--terms",
      .help = "1 (default) for the plain flow, more terms, or all",
      .syntax = "Q|exp",
      .parse = parse_terms,
      .is_given = [](const CompileOptions& given) { return given.terms > 1 || given.exponential; }},
     {"--lambda", "", "With --terms: the gradient's weight in them", &CompileOptions::lambda, true},
     {"--mu", "", "Binary columns: the sharpness of a bump", &CompileOptions::mu},
     {.flag = "--runs",
      .help = "Binary columns: the most runs",
      .syntax = "N",
      .parse = parse_runs,
      .is_given = [](const CompileOptions& given) { return given.runs.has_value(); }},
     start_parameter}};

}  // namespace

PenaltySettings penalty_settings(const CompileOptions& options) {
  return {.electrics = electrics_of(options),
          .gamma = options.gamma,
          .terms = options.exponential ? 0 : options.terms,
          .lambda = options.lambda,
          .mu = options.mu.value_or(20)};
}

Tuned design_penalty(const ScaledProblem& scaled, const PenaltySettings& settings,
                     const Specification& spec, const CompileOptions& options) {
  PenaltyFlow flow = build_penalty(scaled, settings);
  Tuned tuned{
      .testbench = make_testbench(std::move(flow.schematic), scaled, spec.problem(), options),
      .summary = fmt::format("{}, final penalty weight {}, gamma {:.3g}, unit of time {}",
                             describe(settings.electrics), settings.gain * settings.weakening / 2,
                             flow.gamma, format_quantity(flow.unit_seconds, "s"))};
  if (settings.terms != 1) tuned.summary += fmt::format(", lambda {:.3g}", flow.lambda);
  tuned.testbench.path_matters = !spec.convex_qp;
  return tuned;
}

static Tuned tune_penalty(const Specification& spec, const CompileOptions& options, Effort effort) {
  if (spec.binary) return binary_multistart(spec, options);
  const ScaledProblem scaled = scaled_for_penalty(spec);
  PenaltySettings settings = penalty_settings(options);
  const double weight = std::min(power_of_two_above(4 / options.accuracy), 0x1p20);
  settings.weakening = 16;
  settings.gain = std::max(weight / settings.weakening, 16.0);
  Tuned tuned = design_penalty(scaled, settings, spec, options);
  if (!is_cheap_to_predict(tuned.testbench)) return tuned;

  TransientPrediction best = predict_end(tuned.testbench, spec);
  std::optional<Response> timed;  // Of `tuned`, once a transient has been spent on it.
  const auto response = [&]() -> const Response& {
    if (!timed)
      timed =
          tuned.testbench.path_matters ? best.response : find_response(tuned.testbench, best.point);
    return *timed;
  };
  // A gradient flow is as slow as the problem is ill-conditioned.
  if (!options.gamma && response().quiet_seconds > horizon_seconds(tuned.testbench.deck) / 16) {
    timed.reset();
    settings.horizon *= 100;
    tuned = design_penalty(scaled, settings, spec, options);
    best = predict_end(tuned.testbench, spec);
  }
  const auto improves = [&](double gain, double weakening, double slowdown) {
    PenaltySettings trial = settings;
    trial.gain *= gain;
    trial.weakening *= weakening;
    trial.slowdown *= slowdown;
    if (trial.weakening < 1 || trial.gain > 0x1p16) return false;
    Tuned other = design_penalty(scaled, trial, spec, options);
    TransientPrediction predicted = predict_end(other.testbench, spec);
    if (predicted.cost() >= 0.8 * best.cost()) return false;
    settings = trial;
    timed.reset();
    tuned = std::move(other);
    best = std::move(predicted);
    return true;
  };
  if (!best.response.stable) improves(1, 1, 16);
  while (best.point.badness() > options.accuracy / 3 &&
         (improves(4, 0.25, 1) || improves(4, 1, 1) || improves(4, 4, 1))) {
  }
  if (effort == Effort::full) best.response = response();
  if (!best.point.volts.empty()) tuned.prediction = predict(best.point, best.response, options);
  tuned.landing = best.point.volts.empty() ? std::vector<double>()
                                           : read_meters(tuned.testbench.x, best.point.volts);
  set_stop_time(tuned.testbench, best.response, options);
  return tuned;
}

template <>
Family describe_family<Topology::penalty>() {
  return {.id = Topology::penalty,
          .name = "penalty",
          .design = tune_penalty,
          .parameters = parameters,
          .heading = "Alamir's parameters, for penalty",
          .takes_nonlinear = true,
          .missing_cells = "penalty circuit's multipliers"};
}

}  // namespace lpcircuit
