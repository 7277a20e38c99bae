// The violation is the multiplier over twice the final penalty weight. That weight is a gain before
// the multipliers, which costs time, and a weakening of the objective, which costs op-amp gain.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "lpcircuit/quantity.h"
#include "problem/evaluate.h"
#include "testbench/score.h"
#include "topology/family.h"
#include "topology/penalty/penalty.h"

namespace lpcircuit {
namespace {

// The user's choices, and the defaults.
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

// A weak objective lets the rows win early, and so ends more runs at a feasible vertex.
constexpr double least_weakening = 12;
constexpr double most_caution = 30;
constexpr double bump_height = 0.12;  // Against the weakened objective.
constexpr double at_vertex = 1e-2;

// Runs the circuit again and again, hiding each minimum once visited, and returns the circuit of
// the best run. The reference has no say in which that is.
// Section 4.3 of Alamir (2014). docs/background/papers.md has our departures.
class VertexSearch {
 public:
  VertexSearch(const Specification& spec, const CompileOptions& options)
      : spec_(spec),
        problem_(spec.problem()),
        options_(options),
        scaled_(spec.equilibrated),
        settings_(penalty_settings(options)) {
    for (Variable& variable : scaled_.variables) {
      variable.binary = problem_.columns[variable.column].integer;
      binaries_ += variable.binary ? 1 : 0;
    }
    set_smooth_ranges(scaled_, spec.magnitudes, spec.anchors);
    settings_.gain = std::clamp(power_of_two_above(2 / options.accuracy), 256.0, 0x1p14);
  }

  Tuned run() && {
    const int planned = options_.runs.value_or(std::max(3 * binaries_, 8));
    const int most = options_.runs.value_or(2 * planned);
    int run = 0;
    for (; run < (std::isfinite(best_objective_) ? planned : most); ++run) visit(run);
    best_.summary += fmt::format(": run {} of {}", best_run_ + 1, run);
    return std::move(best_);
  }

 private:
  // Near the centre of the cube at first, and further out with each run.
  void choose_start(int run, double caution) {
    const double reach = std::min(0.5, 0.05 * (caution + static_cast<double>(run) / binaries_));
    for (Variable& variable : scaled_.variables) {
      const double nudge = reach * (static_cast<double>(random_()) * 0x1p-31 - 1);
      const std::optional<double>& given = problem_.columns[variable.column].start;
      if (variable.binary) variable.start = run == 0 && given ? *given : 0.5 + nudge;
    }
  }

  [[nodiscard]] std::vector<double> rounded(std::vector<double> x) const {
    for (size_t j = 0; j < x.size(); ++j) {
      const Column& column = problem_.columns[j];
      if (column.integer) x[j] = std::clamp(std::round(x[j]), column.lower, column.upper);
    }
    return x;
  }

  // Only the continuous columns have the circuit's error in them, so a row of binary ones alone
  // must hold exactly.
  [[nodiscard]] bool is_feasible(const std::vector<double>& x) const {
    std::vector<double> allowed(problem_.rows.size(), 1e-9);
    for (const auto& [i, j, slope] : jacobian_at(problem_, x)) {
      if (!problem_.columns[j].integer)
        allowed[i] += at_vertex * std::abs(slope) * std::max(largest_magnitude(x), 1.0);
    }
    const std::vector<double> activities = activities_at(problem_, x);
    for (size_t i = 0; i < allowed.size(); ++i) {
      const Row& row = problem_.rows[i];
      if (!(activities[i] >= row.lower - allowed[i] && activities[i] <= row.upper + allowed[i]))
        return false;
    }
    return true;
  }

  void hide(const std::vector<double>& x) {
    std::vector<double> place = scaled_.from_columns(x);
    const auto is_there = [&](const Bump& bump) {
      for (size_t j = 0; j < place.size(); ++j) {
        if (scaled_.variables[j].binary && std::abs(bump.place[j] - place[j]) > 2 * at_vertex)
          return false;
      }
      return true;
    };
    const auto bump = std::ranges::find_if(settings_.bumps, is_there);
    if (bump != settings_.bumps.end()) {
      bump->height += bump_height;
      return;
    }
    scaled_.samples.insert(scaled_.samples.begin() + 1, place);
    ++scaled_.anchors;
    settings_.bumps.push_back({std::move(place), bump_height});
  }

  void visit(int run) {
    const bool answered = std::isfinite(best_objective_);
    const double caution = answered ? 1 : std::min(std::pow(1.3, run), most_caution);
    settings_.weakening = least_weakening * caution;
    choose_start(run, caution);
    Tuned tuned = design_penalty(scaled_, settings_, spec_, options_);
    const TransientPrediction predicted = predict_transient(tuned.testbench, spec_);
    if (predicted.point.volts.empty()) {
      if (run == 0) best_ = std::move(tuned);
      return;
    }
    const std::vector<double> x = read_meters(tuned.testbench.x, predicted.point.volts);
    const std::vector<double> vertex = rounded(x);
    const bool whole = std::ranges::equal(
        x, vertex, [](double a, double b) { return std::abs(a - b) <= at_vertex; });
    const bool feasible = is_feasible(vertex);
    const PenaltySettings before = settings_;
    // A feasible vertex that was only approached must stay in sight.
    hide(feasible && !whole ? x : vertex);

    const double objective =
        whole && feasible ? sense_sign(problem_) * objective_at(problem_, vertex).total : infinity;
    if (run > 0 && !(objective < best_objective_)) return;
    best_objective_ = objective;
    best_run_ = run;
    keep(std::move(tuned), predicted);
    if (std::isfinite(objective)) sharpen(vertex, predicted.point, before);
  }

  void keep(Tuned tuned, const TransientPrediction& predicted) {
    tuned.prediction = predict(predicted.point, predicted.response, options_);
    set_stop_time(tuned.testbench, predicted.response, options_);
    best_ = std::move(tuned);
  }

  // More gain brings a run closer to its vertex, if the objective there is small enough to need it.
  void sharpen(const std::vector<double>& vertex, const OperatingPoint& point,
               PenaltySettings settings) {
    const Reference there{.objective = objective_at(problem_, vertex).total, .x = vertex};
    const Errors errors =
        Scorer(problem_, there, false, true).errors(read_meters(best_.testbench.x, point.volts));
    if (worst_error(errors) <= options_.accuracy / 2) return;
    settings.gain *= 4;
    Tuned sharper = design_penalty(scaled_, settings, spec_, options_);
    const TransientPrediction predicted = predict_transient(sharper.testbench, spec_);
    if (predicted.response.stable &&
        rounded(read_meters(sharper.testbench.x, predicted.point.volts)) == vertex)
      keep(std::move(sharper), predicted);
  }

  const Specification& spec_;
  const Problem& problem_;
  const CompileOptions& options_;
  ScaledProblem scaled_;
  PenaltySettings settings_;
  int binaries_ = 0;
  std::mt19937 random_;  // NOLINT(cert-msc32-c,cert-msc51-cpp): designs must repeat.
  Tuned best_;
  double best_objective_ = infinity;
  int best_run_ = 0;
};

ScaledProblem scaled_for_penalty(const Specification& spec) {
  if (spec.convex_qp) return spec.with_ranges({1.0 / 16, 1});
  ScaledProblem scaled = spec.equilibrated;
  set_smooth_ranges(scaled, spec.magnitudes, spec.anchors);
  // A point of symmetry may be a saddle, which a circuit without noise would never leave.
  for (size_t j = 0; j < scaled.variables.size(); ++j) {
    Variable& variable = scaled.variables[j];
    if (spec.problem().columns[variable.column].start) continue;
    const double nudge = (2 + std::sin(static_cast<double>((j + 1) * (j + 1)))) / 256;
    const double start = std::clamp(0.0, variable.lower, variable.upper);
    variable.start = start + (start + nudge < variable.upper ? nudge : -nudge);
  }
  return scaled;
}

TransientPrediction predict_end(const Testbench& testbench, const Specification& spec) {
  if (testbench.path_matters) return predict_transient(testbench, spec);
  return {find_operating_point(testbench, spec, Rails::kept), {.stable = true}};
}

Tuned tune_penalty(const Specification& spec, const CompileOptions& options, Effort effort) {
  if (spec.binary) return VertexSearch(spec, options).run();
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
    const Testbench& own = tuned.testbench;
    if (!timed) timed = own.path_matters ? best.response : find_response(own, best.point);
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
