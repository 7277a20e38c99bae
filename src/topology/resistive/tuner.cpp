// The cost drive must pass a critical value, yet the error from finite gain grows with it.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <tuple>

#include "base/limits.h"
#include "lpcircuit/quantity.h"
#include "parts/part_parameters.h"
#include "scale/scale.h"
#include "testbench/dual_error.h"
#include "topology/family.h"
#include "topology/resistive/resistive.h"

namespace lpcircuit {
namespace {

// A negative resistor cannot be slowed to suit a lag, and on a chip the switches inject charge that
// must drain quickly.
double row_siemens(const CompileOptions& options) {
  return node_siemens(options, /*least_on_chip=*/5e-5);
}

// With a quadratic objective, resistors join every two terms of an inequality whose columns have
// curvature. Rows share them.
void require_room_for_pairs(const Problem& problem) {
  std::vector<bool> curved(problem.columns.size());
  for (const Entry& entry : problem.quadratic) curved[entry.row] = true;
  const auto pairs_among = [](size_t count) { return count * (count - 1) / 2; };
  std::vector<size_t> terms(problem.rows.size());
  for (const Entry& entry : problem.matrix) terms[entry.row] += curved[entry.column] ? 1 : 0;
  size_t pairs = 0;
  for (size_t i = 0; i < terms.size(); ++i) {
    if (problem.rows[i].lower != problem.rows[i].upper) pairs += pairs_among(terms[i]);
  }
  limits::resistive_pairs.require(std::min(pairs, pairs_among(std::ranges::count(curved, true))),
                                  problem.file);
}

class Tuner {
 public:
  Tuner(const Specification& spec, const CompileOptions& options)
      : spec_(spec), options_(options) {}

  Tuned tune(Effort effort) {
    for (const double floor : {1.0 / 16, 1.0}) {
      scaled_ = spec_.equilibrated;
      set_ranges(scaled_, spec_.magnitudes, {floor});
      scaled_ = lift(std::move(scaled_));
      if (options_.cost_drive) {
        consider(*options_.cost_drive);
        break;
      }
      sweep();
      if (best_.point.badness() <= options_.accuracy / 4 && best_.gives_duals) break;
    }

    // The circuit is linear in its sources, so one factor brings the largest node into range.
    const double peak = std::max(best_.point.peak_volts, trial_volts(best_.drive));
    double volts = trial_volts(best_.drive) * full_scale_volts(options_) / peak;
    if (best_.point.peak_amps > 0 && !options_.full_scale_volts) {
      volts = std::min(volts, trial_volts(best_.drive) * 0.5 * options_.parts.current_limit_amps /
                                  best_.point.peak_amps);
    }
    Tuned tuned{.testbench = testbench(best_.scaled, best_.drive, volts),
                .cost_drive = best_.drive};
    const OperatingPoint point = find_operating_point(tuned.testbench, spec_, Rails::kept);
    const Response response =
        effort == Effort::full ? find_response(tuned.testbench, point) : Response{.stable = true};
    tuned.prediction = predict(point, response, options_);
    set_stop_time(tuned.testbench, response, options_);
    tuned.gives_duals = best_.gives_duals;
    tuned.error = point.error();
    tuned.relative_solution = point.relative_solution;
    tuned.summary =
        fmt::format("cost drive {}, variables within {}, impedance {}", best_.drive,
                    format_quantity(volts, "V"), format_quantity(1 / row_siemens(options_), "ohm"));
    return tuned;
  }

 private:
  struct Trial {
    double drive = 0;
    OperatingPoint point = {};
    ScaledProblem scaled = {};
    bool gives_duals = true;
  };

  static double trial_volts(double drive) { return 1 / std::max(drive, 1.0); }

  [[nodiscard]] Testbench testbench(const ScaledProblem& scaled, double drive, double volts) const {
    Schematic schematic =
        build_resistive(scaled, {drive, volts, row_siemens(options_), options_.parts.switch_on_ohms,
                                 bandwidth(options_.parts)});
    schematic.amplifier_volts = full_scale_volts(options_);
    return make_testbench(std::move(schematic), scaled, spec_.problem(), options_);
  }

  // Errors of opposite sign can cancel in the objective while x is still far off. That is no merit.
  [[nodiscard]] std::tuple<bool, bool, double> rank(const Trial& trial) const {
    const double accuracy = options_.accuracy;
    const OperatingPoint& point = trial.point;
    return {point.error() > accuracy || point.relative_solution > std::sqrt(accuracy),
            point.error() > accuracy / 2 || !trial.gives_duals, point.badness()};
  }

  // Too little drive leaves a part of the network's own term uncancelled. That moves the
  // multipliers of a QP even where the rows hold x in place. An LP's are read without it.
  [[nodiscard]] bool gives_duals(const Testbench& trial, const std::vector<double>& volts) const {
    if (trial.dual_step != 0 || trial.duals.empty() || volts.empty()) return true;
    return dual_error(spec_.problem(), spec_.scenarios[0].reference, read_meters(trial.x, volts),
                      read_meters(trial.duals, volts)) <= dual_allowance * options_.accuracy / 2;
  }

  void consider(double drive) {
    Testbench trial = testbench(scaled_, drive, trial_volts(drive));
    // More drive is also slower. Read early, a circuit that would not settle in time scores badly.
    trial.deck.transient.earliest_stop_seconds /= 30;
    Trial tried{drive, find_operating_point(trial, spec_, Rails::removed), scaled_};
    tried.gives_duals = gives_duals(trial, tried.point.volts);
    if (best_.drive == 0 || rank(tried) < rank(best_)) best_ = std::move(tried);
  }

  void sweep() {
    const double gain = at_level(options_.parts, options_.level).gain;
    const double highest = std::clamp(gain / 16, 1.0, 0x1p26);
    for (int power = 0; std::exp2(power) <= highest; power += 2) {
      const double drive = std::exp2(power);
      consider(drive);
      const double achieved = best_.point.badness();
      // Rows miss by about drive / gain, so more drive cannot help from here on.
      if (drive / gain > (best_.gives_duals ? achieved : std::max(achieved, options_.accuracy)))
        break;
      if (best_.gives_duals && achieved < std::min(options_.accuracy / 10, 1e-6)) break;
    }
    const double coarse = best_.drive;
    consider(coarse / 2);
    consider(coarse * 2);
  }

  const Specification& spec_;
  const CompileOptions& options_;
  ScaledProblem scaled_;
  Trial best_;
};

Tuned design(const Specification& spec, const CompileOptions& options, Effort effort) {
  return Tuner(spec, options).tune(effort);
}

}  // namespace

template <>
Family describe_family<Topology::resistive>() {
  return {.id = Topology::resistive,
          .name = "resistive",
          .design = design,
          .parameters = loop_parameters,
          .validate = require_room_for_pairs,
          .siemens = row_siemens,
          .has_virtual_grounds = false,
          .drive_costs_gain = true,
          .may_latch = true};
}

}  // namespace lpcircuit
