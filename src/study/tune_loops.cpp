// Scaling decides the error and nothing else does, so it is chosen first. Damping and time
// constants are then chosen for speed.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "lpcircuit/quantity.h"
#include "study/tune.h"
#include "topology/comparator.h"

namespace lpcircuit {
namespace {

constexpr double narrowest = 1.0 / 16;
constexpr double tuning_flops = 2e10;

class Tuner {
 public:
  Tuner(const Brief& brief, const CompileOptions& options, Topology topology)
      : brief_(brief),
        options_(options),
        build_(topology == Topology::comparator ? build_comparator : build_primal_dual),
        has_given_drive_(topology == Topology::comparator && options.cost_drive),
        settings_{.electrics = electrics_of(options, topology),
                  .damping = options.damping.value_or(0.25),
                  .cost_drive = options.cost_drive.value_or(1)} {}

  Tuned tune(Effort effort) {
    scaled_ = brief_.equilibrated;
    set_ranges(scaled_, brief_.magnitudes, floors_);
    Rig chosen = rig(scaled_, settings_);
    std::optional<Prediction> prediction;
    if (effort == Effort::error_only || is_cheap_to_forecast(chosen)) {
      rest_ = find_rest(chosen, brief_, Rails::kept);
      if (!has_given_drive_) choose_scaling();
      if (effort == Effort::full) choose_dynamics();
      if (!rest_.volts.empty()) prediction = predict(rest_, response_, options_);
      chosen = rig(scaled_, settings_);
      set_stop_time(chosen, response_, options_);
    }
    return {
        .rig = std::move(chosen),
        .prediction = prediction,
        .cost_drive = settings_.cost_drive,
        .summary = fmt::format(
            "{}, damping {}, integral time {}", describe(settings_.electrics), settings_.damping,
            format_quantity(settings_.integral_time / settings_.electrics.bandwidth, "s"))};
  }

 private:
  [[nodiscard]] Rig rig(const ScaledProblem& scaled, const LoopSettings& settings) const {
    return make_rig(build_(scaled, settings), scaled, brief_.problem(), options_);
  }

  // Takes these floors if they do clearly better.
  bool try_floors(const Floors& floors) {
    ScaledProblem scaled = brief_.equilibrated;
    set_ranges(scaled, brief_.magnitudes, floors);
    Rest rest = find_rest(rig(scaled, settings_), brief_, Rails::kept);
    const auto rank = [&](const Rest& r, double handicap) {
      return std::pair(std::max(r.error(), options_.accuracy / 2), handicap * r.badness());
    };
    if (rank(rest, 1.3) >= rank(rest_, 1)) return false;
    floors_ = floors;
    scaled_ = std::move(scaled);
    rest_ = std::move(rest);
    return true;
  }

  // Finite gain pulls every amplifier toward zero. Low multiplier voltages keep that off the rows,
  // and high ones keep it off the variables.
  void choose_scaling() {
    while (rest_.badness() > options_.accuracy / 10 && floors_.multipliers > narrowest &&
           rest_.relative_solution > rest_.error() &&
           try_floors({narrowest, floors_.multipliers / 4})) {
    }
    while (rest_.error() > options_.accuracy / 5 && floors_.multipliers < 256 &&
           try_floors({narrowest, floors_.multipliers * 4})) {
    }
    while (rest_.error() > options_.accuracy / 2 && floors_.multipliers > narrowest &&
           try_floors({narrowest, floors_.multipliers / 4})) {
    }
    if (rest_.error() > options_.accuracy / 2) try_floors({1, floors_.multipliers});
  }

  // Ringing costs simulation time and the margin against part errors, so it counts beside speed.
  static double cost(const Response& response) {
    if (!response.stable) return infinity;
    return response.settling_seconds.value_or(1e30) * std::pow(response.ringing, 1.5);
  }

  Response respond(const LoopSettings& settings) {
    const Response response = find_response(rig(scaled_, settings), rest_.volts);
    flops_ += response.flops;
    return response;
  }

  // Multiplies one setting by `factor` for as long as that helps. Returns whether it did.
  bool walk(double LoopSettings::*setting, double factor, double lowest, double highest) {
    bool improved = false;
    for (LoopSettings trial = settings_; flops_ < tuning_flops;) {
      trial.*setting *= factor;
      if (trial.*setting < lowest || trial.*setting > highest) break;
      const Response response = respond(trial);
      if (cost(response) < 0.8 * cost(response_)) {
        settings_ = trial;
        response_ = response;
        improved = true;
      } else if (response_.stable) {
        break;
      }
    }
    return improved;
  }

  void choose_dynamics() {
    response_ = respond(settings_);
    if (rest_.volts.empty()) return;
    if (!response_.stable) walk(&LoopSettings::slowdown, 4, 1, 256);
    if (!walk(&LoopSettings::integral_time, 0.25, 16, 0x1p16)) {
      walk(&LoopSettings::integral_time, 4, 16, 0x1p16);
    }
    if (!options_.damping && !walk(&LoopSettings::damping, 4, 1.0 / 64, 4)) {
      walk(&LoopSettings::damping, 0.25, 1.0 / 64, 4);
    }
  }

  const Brief& brief_;
  const CompileOptions& options_;
  Blueprint (*build_)(const ScaledProblem&, const LoopSettings&);
  bool has_given_drive_;  // Other ranges for the multipliers would undo it.
  LoopSettings settings_;
  Floors floors_ = {narrowest, 1};
  ScaledProblem scaled_;
  Rest rest_;
  Response response_ = {.stable = true};
  double flops_ = 0;
};

}  // namespace

Tuned tune_loops(const Brief& brief, const CompileOptions& options, Topology topology,
                 Effort effort) {
  return Tuner(brief, options, topology).tune(effort);
}

}  // namespace lpcircuit
