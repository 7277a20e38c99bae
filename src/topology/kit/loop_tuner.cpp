// Scaling decides the error and nothing else does, so it is chosen first. Damping and time
// constants are then chosen for speed.
#include "topology/kit/loop_tuner.h"

#include <fmt/format.h>

#include "lpcircuit/quantity.h"
#include "parts/part_parameters.h"

namespace lpcircuit {
namespace {

constexpr double narrowest = 1.0 / 16;
constexpr double tuning_flops = 2e10;

class Tuner {
 public:
  Tuner(const Specification& spec, const CompileOptions& options, LoopBuilder build,
        const LoopTraits& traits)
      : spec_(spec),
        options_(options),
        build_(build),
        traits_(traits),
        settings_{.electrics = electrics_of(options),
                  .damping = options.damping.value_or(0.25),
                  .cost_drive = options.cost_drive.value_or(1),
                  .converter_bits = options.refine ? options.converter_bits : 0} {}

  Tuned tune(Effort effort) {
    scaled_ = spec_.with_ranges(floors_);
    limit_currents();
    Tuned tuned{.testbench = testbench(scaled_, settings_), .cost_drive = settings_.cost_drive};
    Testbench& chosen = tuned.testbench;
    if (effort == Effort::error_only || is_cheap_to_predict(chosen)) {
      point_ = find_operating_point(chosen, spec_, Rails::kept);
      if (!traits_.fixed_ranges) choose_scaling();
      if (limit_currents())
        point_ = find_operating_point(testbench(scaled_, settings_), spec_, Rails::kept);
      if (effort == Effort::full) choose_dynamics();
      chosen = testbench(scaled_, settings_);
      if (effort == Effort::full && response_.stable && has_drops() && keeps_swinging(chosen))
        response_ = {};
      if (!point_.volts.empty()) tuned.prediction = predict(point_, response_, options_);
      set_stop_time(chosen, response_, options_);
    }
    tuned.summary = fmt::format(
        "{}, damping {}, integral time {}", describe(settings_.electrics), settings_.damping,
        format_quantity(settings_.integral_time / settings_.electrics.bandwidth, "s"));
    return tuned;
  }

 private:
  [[nodiscard]] Testbench testbench(const ScaledProblem& scaled,
                                    const LoopSettings& settings) const {
    return make_testbench(build_(scaled, settings), scaled, spec_.problem(), options_);
  }

  [[nodiscard]] bool has_drops() const {
    return at_level(options_.parts, options_.level).diode_drop_volts > 0;
  }

  // Returns whether the impedance has changed.
  bool limit_currents() {
    if (options_.parts.current_limit_amps == 0) return false;
    const double before = settings_.electrics.siemens;
    settings_.electrics = electrics_of(options_);
    settings_.electrics =
        within_current_limit(settings_.electrics, build_(scaled_, settings_).circuit, options_);
    return settings_.electrics.siemens != before;
  }

  // Takes these floors if they do clearly better. An error that meets the accuracy already must
  // also fall by `least_gain`.
  bool try_floors(const Floors& floors, double least_gain = 0) {
    ScaledProblem scaled = spec_.with_ranges(floors);
    OperatingPoint point = find_operating_point(testbench(scaled, settings_), spec_, Rails::kept);
    const auto rank = [&](const OperatingPoint& r, double handicap) {
      return std::pair(std::max(r.error(), options_.accuracy / 2), handicap * r.badness());
    };
    const bool gains_little =
        point_.error() <= options_.accuracy && least_gain * point.error() > point_.error();
    if (gains_little || rank(point, 1.3) >= rank(point_, 1)) return false;
    floors_ = floors;
    scaled_ = std::move(scaled);
    point_ = std::move(point);
    return true;
  }

  // Finite gain pulls every amplifier toward zero. Low multiplier voltages keep that off the rows,
  // and high ones keep it off the variables.
  void choose_scaling() {
    // Multipliers of millivolts would take too long to cross their diodes' drops.
    const double widest = traits_.kicks && has_drops() ? 16 : 256;
    while (point_.badness() > options_.accuracy / 10 && floors_.multipliers > narrowest &&
           point_.relative_solution > point_.error() &&
           try_floors({narrowest, floors_.multipliers / 4})) {
    }
    // Each widening leaves a quarter of the cost's drive, and so takes up to four times as long.
    while (point_.error() > options_.accuracy / 5 && floors_.multipliers < widest &&
           try_floors({narrowest, floors_.multipliers * 4}, /*least_gain=*/1.3)) {
    }
    while (point_.error() > options_.accuracy / 2 && floors_.multipliers > narrowest &&
           try_floors({narrowest, floors_.multipliers / 4})) {
    }
    if (point_.error() > options_.accuracy / 2) try_floors({1, floors_.multipliers});
  }

  // Ringing costs simulation time and the margin against part errors, so it counts beside speed.
  static double cost(const Response& response) {
    if (!response.stable) return infinity;
    return response.settling_seconds.value_or(1e30) * std::pow(response.ringing, 1.5);
  }

  Response respond(const LoopSettings& settings) {
    const Response response = find_response(testbench(scaled_, settings), point_);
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

  // While a rectifier crosses its two drops, its input leaks to its output with the wrong sign. An
  // integrator in that loop runs away by about the drops over its time constant, in 1/bandwidth,
  // and at a kink it does so again and again.
  void slow_down_for_kinks() {
    const double drops = 2 * options_.parts.diode_drop_volts / settings_.electrics.volts;
    const double factor = std::max(1.0, std::exp2(std::round(std::log2(160 * drops))));
    settings_.slowdown = factor;
    settings_.integral_time *= std::clamp(factor / 4, 1.0, 16.0);
  }

  void choose_dynamics() {
    // A controller does not rest at a kink, and has no time to spare.
    if (traits_.kicks && point_.at_kink && spec_.watched.empty()) slow_down_for_kinks();
    response_ = respond(settings_);
    if (point_.volts.empty()) return;
    if (!response_.stable) walk(&LoopSettings::slowdown, 4, 1, 256 * settings_.slowdown);
    if (!walk(&LoopSettings::integral_time, 0.25, 16, 0x1p16))
      walk(&LoopSettings::integral_time, 4, 16, 0x1p16);
    if (!options_.damping && !walk(&LoopSettings::damping, 4, 1.0 / 64, 4))
      walk(&LoopSettings::damping, 0.25, 1.0 / 64, 4);
  }

  const Specification& spec_;
  const CompileOptions& options_;
  LoopBuilder build_;
  LoopTraits traits_;
  LoopSettings settings_;
  Floors floors_ = {narrowest, 1};
  ScaledProblem scaled_;
  OperatingPoint point_;
  Response response_ = {.stable = true};
  double flops_ = 0;
};

}  // namespace

Tuned tune_loops(const Specification& spec, const CompileOptions& options, Effort effort,
                 LoopBuilder build, const LoopTraits& traits) {
  return Tuner(spec, options, build, traits).tune(effort);
}

}  // namespace lpcircuit
