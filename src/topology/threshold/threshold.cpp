// The recurrent network of Wang (1993). docs/background/circuits.md has its equations.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "base/ranges.h"
#include "problem/evaluate.h"
#include "topology/family.h"

namespace lpcircuit {
namespace {

constexpr double headroom = 1.5;  // A sigmoid never reaches its ends, so they lie further out.
constexpr double least_steepness = 16;  // At full scale, a sigmoid is then within 1e-7 of its end.
constexpr double discharges = 32;  // Until the answer is read. It must be flat from half of that.
constexpr double default_opening = 0.5;
constexpr double tuning_flops = 3e10;

// In the scaled problem, with s = xi u:   ds/dt = -rate (A'(Av - b) + opening exp(-eta t) c).
struct ThresholdSettings {
  Electrics electrics;
  // rate * opening / eta: how far the whole discharge moves s for a cost of 1. It sets the
  // accuracy.
  double push = 256;
  // Of these, the first that is empty follows from the push.
  std::optional<double> eta = {};  // 1/s
  std::optional<double> opening = {};
  // One rate for all neurons, as in the paper. Otherwise each has the fastest that is safe.
  bool one_rate = false;
  std::optional<double> rate = {};  // 1/s
  std::optional<double> span = {};  // Of every neuron: the paper's v_max.
};

struct ThresholdNetwork {
  Schematic schematic;
  double rate, opening, eta;  // As built. The rate is the slowest neuron's.
};

// The ends of a variable's sigmoid, where all have this span.
std::pair<double, double> window_of(const Variable& variable, double span) {
  if (std::isfinite(variable.lower))
    return {variable.lower, std::min(variable.upper, variable.lower + span)};
  if (std::isfinite(variable.upper)) return {variable.upper - span, variable.upper};
  return {-span, span};
}

struct Neuron {
  int block;  // Of the sigmoid.
  double low, high;
  double unit = 1;  // The value of a signal at 1.
  double cost = 0;
  double start = NAN;
  double stiffness = 0;  // Gershgorin's bound on its row of A'A.
  double reach = 0;      // Bounds its reduced cost.
  std::vector<Addend> inputs = {};

  // The rate at which the steepest point of its sigmoid closes a loop in unit time.
  [[nodiscard]] double agility() const { return 4 / ((high - low) * std::max(stiffness, 1.0)); }
};

// For an LP.
class ThresholdBuilder {
 public:
  ThresholdBuilder(const ScaledProblem& problem, const ThresholdSettings& settings)
      : problem_(problem),
        settings_(settings),
        electrics_(settings.electrics),
        summers_(problem, electrics_),
        circuit_(summers_.schematic.circuit) {}

  ThresholdNetwork build() && {
    for (int j = 0; j < std::ssize(problem_.variables); ++j) add_variable(j);
    for (const Side& side : row_sides(problem_)) add_row(side);
    choose_rates();
    const int cost =
        summers_.add_signal(BlockId("decay"), "The cost, as a capacitor that discharges");
    for (Neuron& neuron : neurons_) add_neuron(neuron, cost);
    add_discharge(cost);
    summers_.schematic.horizon_seconds = discharges / eta_;
    summers_.schematic.multipliers.assign(problem_.constraints.size(), {});
    return {std::move(summers_.schematic), pace_ * least_agility_, opening_, eta_};
  }

 private:
  void add_variable(int j) {
    const Variable& variable = problem_.variables[j];
    Neuron neuron{j, std::max(variable.lower, -headroom), std::min(variable.upper, headroom)};
    if (settings_.span) std::tie(neuron.low, neuron.high) = window_of(variable, *settings_.span);
    neuron.cost = variable.cost;
    neuron.reach = std::abs(variable.cost);
    neuron.start = variable.start.value_or(NAN);
    circuit_.blocks[j].title = "a sigmoid";
    neurons_.push_back(std::move(neuron));
  }

  // The most that a slack must take up, with every neuron at its worst end.
  [[nodiscard]] double widest_gap(const Side& side, double sign) const {
    double gap = side.rhs.is_live() ? side.reach() : sign * side.rhs.value;
    for (const auto& [j, a] : side.terms)
      gap -= std::min(sign * a * neurons_[j].low, sign * a * neurons_[j].high);
    return std::max(gap, 1e-3);
  }

  void add_row(const Side& side) {
    const int block = summers_.add_signal(side.id, side.kind());
    const double weight = settings_.one_rate ? 1 : std::pow(shrinkage(side), 2);
    const int polarity = summers_.polarity_of(side);
    std::vector<Addend> residual = summers_.residual(block, side, polarity);
    std::vector<Term> terms = side.terms;  // By neuron.
    if (side.relation != Relation::equal) {
      const double sign = side.relation == Relation::at_most ? 1 : -1;
      const double gap = settings_.span.value_or(widest_gap(side, sign));
      const int slack = summers_.add_signal(side.id.helper("s"), "its slack, a sigmoid");
      terms.push_back({static_cast<int>(neurons_.size()), sign});
      // The unit's sign spares the slack an inverter.
      neurons_.push_back({slack, 0, gap, polarity * sign * gap});
      residual.push_back(summers_.addend(slack, gap));
    }
    const double gain = 1 / total_weight(residual);
    summers_.add_amplifier(block, residual, gain);
    summers_.schematic.amplifiers.push_back(summers_.output(block));

    const double norm = sum_of(terms, [](const Term& term) { return std::abs(term.coefficient); });
    for (const auto& [k, a] : terms) {
      Neuron& neuron = neurons_[k];
      neuron.inputs.push_back(summers_.addend(block, -polarity * weight * a / gain));
      neuron.stiffness += weight * std::abs(a) * norm;
      neuron.reach += std::abs(a) * side.multiplier_range;
    }
  }

  [[nodiscard]] double agility_of(const Neuron& neuron) const {
    return settings_.one_rate ? least_agility_ : neuron.agility();
  }

  // s at full scale. The whole push must fit between the integrator's rails.
  [[nodiscard]] double steepness_of(const Neuron& neuron, double push) const {
    return std::max(least_steepness, agility_of(neuron) * push * neuron.reach);
  }

  // A neuron's rate is its agility times the pace, which the lag around a loop limits.
  void choose_rates() {
    for (const Neuron& neuron : neurons_) lower_to(least_agility_, neuron.agility());
    push_ = settings_.push / (settings_.one_rate ? least_agility_ : 1);
    double sigmoid_lag = 0;
    for (const Neuron& neuron : neurons_) {
      const double swing = (neuron.high - neuron.low) / std::abs(neuron.unit);
      raise_to(sigmoid_lag, steepness_of(neuron, push_) * swing / 4);
    }
    const double lag = 16 + 6 * electrics_.node_lag + sigmoid_lag;
    pace_ = settings_.rate ? *settings_.rate / least_agility_ : electrics_.bandwidth / lag;
    opening_ = settings_.opening.value_or(settings_.eta ? *settings_.eta * push_ / pace_
                                                        : default_opening);
    eta_ = settings_.eta.value_or(pace_ * opening_ / push_);
    push_ = pace_ * opening_ / eta_;
  }

  void add_neuron(Neuron& neuron, int cost) {
    const int state = summers_.add_signal(circuit_.blocks[neuron.block].id.helper("i"),
                                          "the neuron's integrator");
    if (neuron.cost != 0) neuron.inputs.push_back(summers_.addend(cost, opening_ * neuron.cost));
    if (neuron.inputs.empty()) neuron.inputs.push_back(summers_.addend(state, 1));
    const double steepness = steepness_of(neuron, push_);
    summers_.add_integrator(state, neuron.inputs, steepness / (pace_ * agility_of(neuron)));
    const double volts_per_unit = electrics_.volts / neuron.unit;
    circuit_.place(
        neuron.block, "",
        Shaper{Shaper::Shape::sigmoid, summers_.output(state), summers_.output(neuron.block),
               steepness / electrics_.volts, 0, neuron.low * volts_per_unit + 0.0,
               (neuron.high - neuron.low) * volts_per_unit});
    summers_.schematic.amplifiers.push_back(summers_.output(state));
    if (std::isnan(neuron.start)) return;
    // The ends themselves are at an infinite u, and the u of the start stays as a bias for ever.
    const double share =
        std::clamp((neuron.start - neuron.low) / (neuron.high - neuron.low), 0.01, 0.99);
    const double s = std::log(share / (1 - share));
    const double start = std::lerp(neuron.low, neuron.high, share);
    std::vector<Precharge>& precharges = summers_.schematic.precharges;
    precharges.push_back({summers_.output(state), s * electrics_.volts / steepness});
    precharges.push_back({summers_.output(neuron.block), start * volts_per_unit});
  }

  // The resistors that it feeds are part of its path to ground.
  void add_discharge(int cost) {
    const Node node = summers_.output(cost);
    circuit_.place(cost, "discharge", Resistor{node, ground, 1 / electrics_.siemens});
    double siemens = 0;
    for (const auto& [k, resistor] : devices_of<Resistor>(circuit_)) {
      if (resistor.a == node) siemens += 1 / resistor.ohms;
    }
    circuit_.place(cost, "charge", Capacitor{node, ground, siemens / eta_});
    summers_.schematic.precharges.push_back({node, electrics_.volts});
    summers_.schematic.amplifiers.push_back(node);
  }

  const ScaledProblem& problem_;
  const ThresholdSettings& settings_;
  const Electrics& electrics_;
  SummerNetwork summers_;
  Circuit& circuit_;
  std::vector<Neuron> neurons_;  // The variables, then the slacks.
  double least_agility_ = 1e30, push_ = 0, pace_ = 0, opening_ = 0, eta_ = 0;
};

bool has_papers_units(const CompileOptions& options) {
  return options.alpha || options.beta || options.xi || options.v_max;
}

// The answer is the LP's with an entropy term, which a larger push makes smaller. A cost that opens
// more gently leaves the neurons less to unwind. Both cost time, so the least that works is taken.
class Tuner {
 public:
  Tuner(const Specification& spec, const CompileOptions& options)
      : spec_(spec),
        options_(options),
        settings_{.electrics = electrics_of(options), .eta = options.eta} {
    if (has_papers_units(options)) {
      take_papers_units();
    } else {
      scaled_ = spec.with_ranges({1.0 / 16, 1});
    }
  }

  Tuned tune(Effort /*always full*/) {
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
      settings_.rate = ThresholdBuilder(scaled_, settings_).build().rate;
      settings_.opening = *options_.beta * xi() / *settings_.rate;
    }
  }

  [[nodiscard]] double xi() const { return options_.xi.value_or(1); }

  [[nodiscard]] Tuned design(const ThresholdSettings& settings) const {
    ThresholdNetwork network = ThresholdBuilder(scaled_, settings).build();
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
      .design = run_tuner<Tuner>,
      .parameters = parameters,
      .heading = "Wang's parameters, for threshold",
      .takes_quadratic = false,
      .takes_live_columns = false,
      .missing_cells = "threshold network's sigmoids",
      .fades = true,
      .beyond_gain = "no discharge that was tried is slow enough for the problem's conditioning"};
}

}  // namespace lpcircuit
