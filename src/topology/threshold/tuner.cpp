// The answer is the LP's with an entropy term, which a larger push makes smaller. A cost that opens
// more gently leaves the neurons less to unwind. Both cost time, so the least that works is taken.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "problem/evaluate.h"
#include "topology/family.h"
#include "topology/threshold/threshold.h"

namespace lpcircuit {
namespace {

constexpr double tuning_flops = 3e10;

bool has_papers_units(const CompileOptions& options) {
  return options.alpha || options.beta || options.xi || options.v_max;
}

class Tuner {
 public:
  Tuner(const Specification& spec, const CompileOptions& options)
      : spec_(spec),
        options_(options),
        settings_{.electrics = electrics_of(options), .eta = options.eta} {
    if (has_papers_units(options)) {
      take_papers_units();
    } else {
      scaled_ = spec.equilibrated;
      set_ranges(scaled_, spec.magnitudes, {1.0 / 16, 1});
    }
  }

  Tuned tune() {
    Tuned tuned = design(settings_);
    if (!is_cheap_to_predict(tuned.testbench)) return tuned;
    best_ = predict_transient(tuned.testbench, spec_);
    for (const ThresholdSettings& settings : candidates()) {
      if (is_done()) break;
      TransientPrediction predicted = predict_transient(design(settings).testbench, spec_);
      flops_ += predicted.response.flops;
      if (rank(predicted, 1.25) >= rank(best_, 1)) continue;
      best_ = std::move(predicted);
      settings_ = settings;
    }
    tuned = design(settings_);
    if (!best_.point.volts.empty())
      tuned.prediction = predict(best_.point, best_.response, options_);
    return tuned;
  }

 private:
  // One scale for all columns and rows leaves the paper's equations as they are.
  void take_papers_units() {
    scaled_ = presolve(spec_.problem(), spec_.equilibrated.inputs);
    for (const Variable& variable : scaled_.variables) {
      const auto [low, high] = options_.v_max ? window_of(variable, *options_.v_max)
                                              : std::pair(0.0, spec_.magnitudes.x[variable.column]);
      unit_ = std::max({unit_, std::abs(low), std::abs(high)});
    }
    unit_ = unit_ > 0 ? power_of_two_above(unit_) : 1;
    scaled_.widen_variables(std::vector(scaled_.variables.size(), unit_));
    scaled_.divide_objective(unit_);
    const double multiplier = largest_magnitude(spec_.magnitudes.duals);
    for (Constraint& constraint : scaled_.constraints) {
      divide(constraint, unit_);
      if (multiplier > 0) constraint.multiplier_range = power_of_two_above(multiplier);
    }
    settings_.one_rate = true;
    if (options_.v_max) settings_.span = *options_.v_max / unit_;
    if (options_.alpha) settings_.rate = *options_.alpha * xi() * unit_;
    if (options_.beta) {
      const double rate = build_threshold(scaled_, settings_).rate;
      settings_.rate = rate;
      settings_.opening = *options_.beta * xi() / rate;
    }
  }

  [[nodiscard]] double xi() const { return options_.xi.value_or(1); }

  [[nodiscard]] Tuned design(const ThresholdSettings& settings) const {
    ThresholdNetwork network = build_threshold(scaled_, settings);
    const std::string rates =
        has_papers_units(options_)
            ? fmt::format("alpha {:.4g}, beta {:.4g}, xi {:.4g}", network.rate / xi() / unit_,
                          network.rate * network.opening / xi(), xi())
            : fmt::format("push {}, opening cost {:.3g}", settings.push, network.opening);
    Tuned tuned{.testbench = make_testbench(std::move(network.schematic), scaled_, spec_.problem(),
                                            options_),
                .summary = fmt::format("{}, {}, eta {:.4g}", describe(settings.electrics), rates,
                                       network.eta)};
    tuned.testbench.path_matters = true;
    return tuned;
  }

  [[nodiscard]] bool is_done() const {
    return flops_ > tuning_flops ||
           (best_.response.stable && best_.point.error() < options_.accuracy / 4 &&
            best_.point.relative_solution < options_.accuracy);
  }

  // Slower ones than the first, in the order of their times, which go as push^2 / opening.
  [[nodiscard]] std::vector<ThresholdSettings> candidates() const {
    std::vector<ThresholdSettings> list;
    if (settings_.eta && settings_.opening) return list;
    const int most_gentle = settings_.eta || settings_.opening ? 0 : 3;
    for (int slower = 1; slower <= 7; ++slower) {
      for (int gentler = 0; gentler <= std::min(slower, most_gentle); ++gentler) {
        ThresholdSettings& settings = list.emplace_back(settings_);
        settings.push *= std::pow(4, slower - gentler);
        if (gentler > 0) settings.opening = default_opening / std::pow(16, gentler);
      }
    }
    return list;
  }

  [[nodiscard]] std::pair<bool, double> rank(const TransientPrediction& predicted,
                                             double handicap) const {
    return {!predicted.response.stable || predicted.point.error() > options_.accuracy / 2,
            handicap * predicted.cost()};
  }

  const Specification& spec_;
  const CompileOptions& options_;
  ThresholdSettings settings_;
  ScaledProblem scaled_;
  double unit_ = 0;  // Of a variable, in the paper's units.
  TransientPrediction best_;
  double flops_ = 0;
};

Tuned design(const Specification& spec, const CompileOptions& options, Effort /*always full*/) {
  return Tuner(spec, options).tune();
}

constexpr std::array<Parameter, 6> parameters = {
    {{"--alpha", "", "The rows' weight", &CompileOptions::alpha, true},
     {"--beta", "", "The cost's weight at power-on", &CompileOptions::beta, true},
     {"--eta", "Hz", "The rate at which the cost decays", &CompileOptions::eta, true},
     {"--xi", "", "The sigmoids' steepness", &CompileOptions::xi, true},
     {"--v-max", "", "The sigmoids' range", &CompileOptions::v_max, true},
     start_parameter}};

}  // namespace

template <>
Family describe_family<Topology::threshold>() {
  return {
      .id = Topology::threshold,
      .name = "threshold",
      .design = design,
      .parameters = parameters,
      .heading = "Wang's parameters, for threshold",
      .takes_quadratic = false,
      .takes_live_columns = false,
      .missing_cells = "threshold network's sigmoids",
      .fades = true,
      .beyond_gain = "no discharge that was tried is slow enough for the problem's conditioning"};
}

}  // namespace lpcircuit
