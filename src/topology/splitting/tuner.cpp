// The weights are chosen on the ideal flow. What is left is how the parts carry it: the gains that
// may go, the voltage, the impedance and tau.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/limits.h"
#include "base/ranges.h"
#include "lpcircuit/quantity.h"
#include "parts/part_parameters.h"
#include "testbench/dual_error.h"
#include "topology/family.h"
#include "topology/splitting/search_settings.h"
#include "topology/splitting/splitting.h"

namespace lpcircuit {
namespace {

// A step of a dense circuit is dear, but it takes few. This admits about 250 rows.
constexpr double dense_leeway = 10;

// A summing node that lags as much as an op-amp does, unless that loads the outputs down.
double splitting_siemens(const CompileOptions& options) {
  if (options.impedance_ohms || Makeup(options).is_chip()) return summer_siemens(options);
  const PartSet& parts = options.parts;
  return std::min(std::max(bandwidth(parts) * node_farads(parts), 1e-4), 0.2 / parts.output_ohms);
}

// The rows are counted once they are merged.
void require_room_for_inverse(const Problem& problem) {
  limits::splitting_columns.require(problem.columns.size(), problem.file);
}

// Where the objective is flat, the flow has modes that nothing damps, and the parts' errors move x
// along them for milliseconds. A little curvature holds it, and leaves an LP's vertex where it is.
double first_ridge(const Specification& spec, const CompileOptions& options) {
  return spec.unique && !spec.equilibrated.quadratic.empty() ? 0 : options.accuracy / 4;
}

double spare_taus(const Specification& spec, const CompileOptions& options) {
  constexpr double real_over_ideal = 3;  // For the other amplifiers' lags, and for slewing.
  return std::min(splitting_search.most_spare_taus, spec.spare_seconds * bandwidth(options.parts) /
                                                        SplittingSettings().lag / real_over_ideal);
}

class SplittingTuner {
 public:
  SplittingTuner(const Specification& spec, const CompileOptions& options)
      : spec_(spec),
        options_(options),
        weighted_(choose_weights(spec, spare_taus(spec, options))),
        flow_(weighted_.flow),
        ridge_(first_ridge(spec, options)),
        gains_(weighted_, spec, ridge_),
        settings_{.electrics = electrics_of(options, splitting_siemens),
                  .rail_volts = options.parts.rail_volts} {}

  Tuned tune(Effort effort) {
    choose_start();
    Tuned tuned{.testbench = testbench(settings_)};
    if (effort == Effort::error_only || is_cheap_to_predict(tuned.testbench, dense_leeway)) {
      reach_accuracy();
      const bool settles = effort != Effort::full || choose_dynamics();
      tuned.testbench = testbench(settings_);
      const OperatingPoint point = find_operating_point(tuned.testbench, spec_, Rails::kept);
      const Response response = settles && effort == Effort::full
                                    ? find_response(tuned.testbench, point)
                                    : Response{.stable = settles};
      // A transient may also have run out of steps, which shows nothing.
      if (!point.volts.empty() && (settles || keeps_swinging(tuned.testbench)))
        tuned.prediction = predict(point, response, options_);
      set_stop_time(tuned.testbench, response, options_);
      tuned.error = point.error();
      tuned.relative_solution = point.relative_solution;
    }
    tuned.summary =
        fmt::format("{}, tau {}", describe(settings_.electrics),
                    format_quantity(settings_.lag / settings_.electrics.bandwidth, "s"));
    const SplitRows& split = gains_.problem.split;
    tuned.savings = fmt::format(
        "{} parallel rows merged, {} limits left out by proof, {} equalities without a rectifier, "
        "{} small gains dropped",
        split.merged, split.proved, std::ranges::count_if(split.rows, &SplitRow::is_equality),
        build_splitting(gains_, settings_).dropped_gains);
    return tuned;
  }

 private:
  [[nodiscard]] Testbench testbench(const SplittingSettings& settings) const {
    return make_testbench(build_splitting(gains_, settings), gains_.problem.scaled, spec_.problem(),
                          options_);
  }

  // A chip needs all of its swing against its offsets.
  [[nodiscard]] bool may_lower_signals() const {
    return !options_.full_scale_volts && !options_.parts.chip;
  }

  void choose_start() {
    // The loop multiplies an error in its gains by about the time that it takes to settle.
    settings_.read_slack = options_.accuracy / 16;
    settings_.loop_slack = settings_.read_slack / std::max(flow_.slowest / 4, 1.0);
    const PartSet parts = at_level(options_.parts, options_.level);
    settings_.damps_rectifiers = parts.diode_drop_volts > 0;
    // A slow or flat flow has lightly damped modes, which the amplifiers' lags can make grow.
    if (flow_.is_slow() || ridge_ > 0) settings_.lag = search_.slow_lag;
    if (ridge_ > 0 && parts.diode_drop_volts > 0) settings_.memory = search_.damping_memory;
    if (may_lower_signals()) {
      const double slewing_taus = std::max(4.0, flow_.slowest / 8);  // From zero to full scale.
      const double tau = settings_.lag / settings_.electrics.bandwidth;
      lower_to(settings_.electrics.volts, parts.slew_volts_per_second * slewing_taus * tau);
    }
    // A follower needs an op-amp that is stable at a gain of one. A chip's are sized for any load.
    if (parts.phase_margin_degrees >= 45 && !parts.chip) {
      const double least_ohms = parts.current_limit_amps > 0
                                    ? 2 * settings_.electrics.volts / parts.current_limit_amps
                                    : 0;
      settings_.most_load_siemens = 1 / std::max(1.5 * parts.output_ohms, least_ohms);
    }
    settings_.electrics = within_current_limit(
        settings_.electrics, build_splitting(gains_, settings_).circuit, options_);
  }

  // Above 1 if the error at rest takes too much of the accuracy, in x or in the duals.
  [[nodiscard]] double excess(const SplittingSettings& settings) const {
    const Testbench trial = testbench(settings);
    const OperatingPoint point = find_operating_point(trial, spec_, Rails::kept);
    if (point.volts.empty()) return infinity;
    const double in_duals =
        spec_.watched.empty()
            ? dual_error(spec_.problem(), spec_.scenarios[0].reference,
                         read_meters(trial.x, point.volts), read_meters(trial.duals, point.volts))
            : 0;
    return std::max(4 * point.badness(), 2 * in_duals / dual_allowance) / options_.accuracy;
  }

  // Lowers the ridge, and then takes small gains back for as long as that lowers the error.
  void reach_accuracy() {
    double least = excess(settings_);
    for (int round = 0; round < search_.accuracy_rounds && least > 1 && ridge_ > 0; ++round) {
      gains_ = SplitGains(weighted_, spec_, ridge_ /= 4);
      least = excess(settings_);
    }
    for (int round = 0; round < search_.accuracy_rounds && least > 1; ++round) {
      SplittingSettings fuller = settings_;
      fuller.loop_slack /= 16;
      fuller.read_slack /= 16;
      const double closer = excess(fuller);
      if (!(closer < search_.fuller_share * least)) break;
      settings_ = fuller;
      least = closer;
    }
  }

  // The scenarios on which the ideal flow is slowest.
  [[nodiscard]] std::vector<Specification> hardest_scenarios() const {
    std::vector<size_t> order(flow_.times.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater{}, [&](size_t k) { return flow_.times[k]; });
    std::vector<Specification> hardest(std::min<size_t>(order.size(), search_.hardest_scenarios),
                                       spec_);
    for (size_t k = 0; k < hardest.size(); ++k) hardest[k].scenarios = {spec_.scenarios[order[k]]};
    return hardest;
  }

  double slowest_seconds(const SplittingSettings& settings,
                         const std::vector<Specification>& hardest) {
    const Testbench trial = testbench(settings);
    double slowest = 0;
    for (const Specification& one : hardest) {
      const auto [point, response] = predict_transient(trial, one);
      flops_ += response.flops;
      if (!response.stable || point.at_rail) return infinity;
      raise_to(slowest,
               *response.settling_seconds * std::max(1.0, 2 * point.error() / options_.accuracy));
    }
    return slowest;
  }

  // Returns whether the circuit has settled with the chosen settings.
  bool choose_dynamics() {
    const std::vector<Specification> hardest = hardest_scenarios();
    double best = slowest_seconds(settings_, hardest);
    // Makes the change for as long as that helps, or nothing has settled yet.
    const auto walk = [&](int most_steps, double share, const auto& change) {
      bool improved = false;
      SplittingSettings trial = settings_;
      for (int step = 0; step < most_steps && flops_ < search_.transient_flops; ++step) {
        change(trial);
        const double seconds = slowest_seconds(trial, hardest);
        if (seconds < share * best) {
          settings_ = trial;
          best = seconds;
          improved = true;
        } else if (std::isfinite(best)) {
          break;
        }
      }
      return improved;
    };
    if (!walk(3, search_.step_share, [](SplittingSettings& s) { s.lag *= 2; }))
      walk(1, search_.shorter_tau_share, [](SplittingSettings& s) { s.lag /= 2; });
    // Lower signals slew sooner, but take longer to cross the diodes' drops.
    if (may_lower_signals())
      walk(3, search_.step_share, [](SplittingSettings& s) { s.electrics.volts /= 2; });
    return std::isfinite(best);
  }

  const SplittingSearch& search_ = splitting_search;
  const Specification& spec_;
  const CompileOptions& options_;
  WeightedProblem weighted_;
  const FlowResult& flow_;
  double ridge_;
  SplitGains gains_;
  SplittingSettings settings_;
  double flops_ = 0;
};

}  // namespace

template <>
Family describe_family<Topology::splitting>() {
  return {.id = Topology::splitting,
          .name = "splitting",
          .design = run_tuner<SplittingTuner>,
          .validate = require_room_for_inverse,
          .has_fast_cells = true,
          .siemens = splitting_siemens,
          .is_dense = true};
}

}  // namespace lpcircuit
