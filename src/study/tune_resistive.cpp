// The cost drive must pass a critical value, yet the error from finite gain grows with it.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "circuit/figures.h"
#include "lpcircuit/quantity.h"
#include "scale/lift.h"
#include "study/tune.h"
#include "topology/resistive.h"

namespace lpcircuit {
namespace {

class Tuner {
 public:
  Tuner(const Brief& brief, const CompileOptions& options) : brief_(brief), options_(options) {}

  Tuned tune(Effort effort) {
    for (const double floor : {1.0 / 16, 1.0}) {
      scaled_ = brief_.equilibrated;
      set_ranges(scaled_, brief_.magnitudes, {floor});
      scaled_ = lift(std::move(scaled_));
      if (options_.cost_drive) {
        consider(*options_.cost_drive);
        break;
      }
      sweep();
      if (best_.rest.badness() <= options_.accuracy / 4) break;
    }

    // The circuit is linear in its sources, so one factor brings the largest node into range.
    const double peak = std::max(best_.rest.peak_volts, trial_volts(best_.drive));
    const double volts = trial_volts(best_.drive) * full_scale_volts(options_) / peak;
    Tuned tuned{.rig = rig(best_.scaled, best_.drive, volts), .cost_drive = best_.drive};
    const Rest rest = find_rest(tuned.rig, brief_, Rails::kept);
    const Response response =
        effort == Effort::full ? find_response(tuned.rig, rest.volts) : Response{.stable = true};
    tuned.prediction = predict(rest, response, options_);
    set_stop_time(tuned.rig, response, options_);
    tuned.error = rest.error();
    tuned.relative_solution = rest.relative_solution;
    tuned.summary =
        fmt::format("cost drive {}, variables within {}, impedance {}", best_.drive,
                    format_quantity(volts, "V"),
                    format_quantity(1 / unit_siemens(options_, Topology::resistive), "ohm"));
    return tuned;
  }

 private:
  struct Trial {
    double drive = 0;
    Rest rest = {};
    ScaledProblem scaled = {};
  };

  static double trial_volts(double drive) { return 1 / std::max(drive, 1.0); }

  [[nodiscard]] Rig rig(const ScaledProblem& scaled, double drive, double volts) const {
    Blueprint blueprint =
        build_resistive(scaled, {drive, volts, unit_siemens(options_, Topology::resistive),
                                 options_.parts.switch_on_ohms, bandwidth(options_.parts)});
    blueprint.amplifier_volts = full_scale_volts(options_);
    return make_rig(std::move(blueprint), scaled, brief_.problem(), options_);
  }

  // Errors of opposite sign can cancel in the objective while x is still far off. That is no merit.
  [[nodiscard]] std::pair<bool, double> rank(const Rest& rest) const {
    const double accuracy = options_.accuracy;
    return {rest.error() > accuracy || rest.relative_solution > std::sqrt(accuracy),
            rest.badness()};
  }

  void consider(double drive) {
    Rig trial = rig(scaled_, drive, trial_volts(drive));
    // More drive is also slower. Read early, a circuit that would not settle in time scores badly.
    trial.bench.transient.earliest_stop_seconds /= 30;
    Rest rest = find_rest(trial, brief_, Rails::removed);
    if (best_.drive == 0 || rank(rest) < rank(best_.rest))
      best_ = {drive, std::move(rest), scaled_};
  }

  void sweep() {
    const double gain = at_level(options_.parts, options_.level).gain;
    const double highest = std::clamp(gain / 16, 1.0, 0x1p26);
    for (int power = 0; std::exp2(power) <= highest; power += 2) {
      const double drive = std::exp2(power);
      consider(drive);
      const double achieved = best_.rest.badness();
      // Rows miss by about drive / gain, so more drive cannot help from here on.
      if (achieved < std::min(options_.accuracy / 10, 1e-6) || drive / gain > achieved) break;
    }
    const double coarse = best_.drive;
    consider(coarse / 2);
    consider(coarse * 2);
  }

  const Brief& brief_;
  const CompileOptions& options_;
  ScaledProblem scaled_;
  Trial best_;
};

}  // namespace

Tuned tune_resistive(const Brief& brief, const CompileOptions& options, Effort effort) {
  return Tuner(brief, options).tune(effort);
}

}  // namespace lpcircuit
