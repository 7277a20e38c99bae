// The saddle-point flow of the augmented Lagrangian, on virtual grounds.
#include <algorithm>
#include <cmath>
#include <map>

#include "problem/evaluate.h"
#include "topology/family.h"
#include "topology/kit/loop_tuner.h"

namespace lpcircuit {
namespace {

// A bound that stays at zero is built into the variable's own amplifier.
int rectifier_sign(const Variable& variable) {
  if (variable.lower == 0 && variable.lower_input < 0) return 1;
  return variable.upper == 0 && variable.upper_input < 0 ? -1 : 0;
}

std::vector<Side> amplified_sides(const ScaledProblem& problem) {
  std::vector<Side> sides = all_sides(problem);
  std::erase_if(sides, [&](const Side& side) {
    const int sign = side.relation == Relation::at_least ? 1 : -1;
    return side.constraint < 0 && rectifier_sign(problem.variables[side.terms[0].variable]) == sign;
  });
  return sides;
}

// An integrator must be slower than the lag around its loops, times their gain. This returns the
// time constants at which the fastest mode just meets that, in units of 1/bandwidth.
std::vector<double> integrator_times(const ScaledProblem& problem, const std::vector<Side>& sides,
                                     const LoopSettings& settings) {
  const double path_lag = 3 + 2 * settings.electrics.node_lag;  // An integrator and an inverter.
  const auto lagged_gain = [&](const std::vector<double>& x, const auto& entry) {
    std::vector<double> product(x.size());
    for (const auto& [i, j, value] : problem.quadratic) {
      product[i] += path_lag * entry(value) * x[j];
      if (i != j) product[j] += path_lag * entry(value) * x[i];
    }
    for (const Side& side : sides) {
      const double shrink = shrinkage(side);
      const double noise_gain = settings.damping * shrink * (side.one_norm() + source_weight(side));
      double sum = 0;
      for (const auto& [j, a] : side.terms) sum += entry(a) * x[j];
      sum *= settings.damping * side.multiplier_range * shrink * shrink *
             (path_lag + 1 + noise_gain * (1 + settings.electrics.node_lag));
      for (const auto& [j, a] : side.terms) product[j] += entry(a) * sum;
    }
    return product;
  };
  // Gershgorin's bound gives each variable its share, and power iteration takes out the slack.
  std::vector<double> x(problem.variables.size(), 1.0);
  std::vector<double> times = lagged_gain(x, [](double a) { return std::abs(a); });
  for (size_t j = 0; j < x.size(); ++j) x[j] = std::sin(static_cast<double>((j + 1) * (j + 1)));
  double radius = 1;
  for (int pass = 0; pass < 30 && radius > 0; ++pass) {
    x = lagged_gain(x, [](double a) { return a; });
    for (size_t j = 0; j < x.size(); ++j) x[j] = times[j] > 0 ? x[j] / (times[j] * radius) : 0;
    radius = largest_magnitude(x);
  }
  for (double& time : times) time *= std::min(radius, 1.0);
  return times;
}

// What refinement adds to the primal-dual circuit. docs/how-to/refinement.md describes it.
class ConverterBank {
 public:
  // Keeps the first two.
  ConverterBank(const ScaledProblem& problem, SummerNetwork& summers, const Electrics& electrics,
                int bits)
      : problem_(problem),
        summers_(summers),
        circuit_(summers.schematic.circuit),
        electrics_(electrics),
        full_count_(full_count(bits)) {}

  // A summer whose constant, factor * datum, comes from a DAC. It has a leak and an ADC. The
  // channel must have its terms, by block, and its sign and units.
  Summer add_summer(int block, Channel channel, const Datum& datum, double factor) {
    std::vector<Addend> addends;
    for (const auto& [other, weight] : channel.terms)
      addends.push_back(summers_.addend(other, weight));
    const Source exact = datum_source(problem_, datum, ground, factor);
    const double constant = std::max(std::abs(factor) * datum.largest(), 1e-12);
    // A constant that always outweighs the other inputs holds the output at zero. It then sets the
    // node's scale, or else that idle node would be the slowest, and every round would wait for it.
    const double inputs = addends.empty()
                              ? constant
                              : std::max(total_weight(addends), std::abs(factor) * datum.least());
    // A weak DAC has little offset, and the leak magnifies offsets. It must still give the whole
    // constant, and outweigh the other inputs in a step of the usual size.
    channel.weight = std::clamp(constant, inputs / 4, inputs);
    channel.constant = exact.volts;
    channel.input = exact.input;
    channel.slope = exact.volts_per_unit;
    const Source first_round =
        datum_source(problem_, datum, ground, factor * electrics_.volts / channel.weight);
    addends.push_back(
        {"source", add_dac(block, "dac", first_round, electrics_.volts), channel.weight});

    const Summer summer = summers_.add_summer(block, addends, channel.sign);
    leak_siemens_[block] = first_leak * inputs * summer.unit_siemens;
    circuit_.place(block, "leak", Leak{summer.node, summer.out, 1 / leak_siemens_[block]});
    circuit_.place(block, "adc", Adc{summer.out, adc_range() * electrics_.volts / full_count_});
    channels_[block] = std::move(channel);
    return summer;
  }

  // The time constant of a block's capacitor through its leak, at the first setting.
  void note_capacitor(int block, double farads) {
    slowest_seconds_ = std::max(slowest_seconds_, farads / leak_siemens_.at(block));
  }

  // Once every output has its loads: puts a DAC behind each rectifier's load resistor.
  void finish() {
    // A resting output is a divider between its load and the virtual grounds that it feeds.
    std::vector<double> fed_siemens(circuit_.nodes.size());
    for (const auto& [k, resistor] : devices_of<Resistor>(circuit_)) {
      if (resistor.b != ground) fed_siemens[resistor.a] += 1 / resistor.ohms;
    }
    for (size_t k = 0, count = circuit_.parts.size(); k < count; ++k) {
      const Part part = circuit_.parts[k];
      if (auto* amp = std::get_if<OpAmp>(&circuit_.parts[k].device))
        amp->rests_on_load = amp->rectify != 0;
      if (part.role.purpose != Purpose::load) continue;
      const Node out = summers_.output(part.block);
      const double siemens = std::max(fed_siemens[out], electrics_.siemens);
      const Node level = add_dac(part.block, {"level", Purpose::rest_level}, {ground, 0},
                                 electrics_.volts * (1 + fed_siemens[out] / siemens));
      circuit_.parts[k].device = Resistor{out, level, 1 / siemens};
    }

    std::map<int, int> index_of;
    for (const auto& [block, channel] : channels_) index_of.emplace(block, index_of.size());
    Schematic& schematic = summers_.schematic;
    for (auto& [block, channel] : channels_) {
      for (auto& [other, weight] : channel.terms) other = index_of.at(other);
      schematic.channels.push_back(std::move(channel));
    }
    // With the leaks, nothing decays more slowly than this, whichever rectifiers conduct.
    schematic.wait_seconds = 4 * slowest_seconds_;
    schematic.horizon_seconds = most_reads() * schematic.wait_seconds / least_leak_factor();
  }

 private:
  Node add_dac(int block, const Role& role, Source setting, double span_volts) {
    setting.node = circuit_.add_node(block, "_" + role.name);
    if (setting.input >= 0) {
      setting.limit_volts = span_volts;
    } else {
      setting.volts = std::clamp(setting.volts, -span_volts, span_volts);
    }
    circuit_.place(block, role, Dac{setting, span_volts / full_count_});
    return setting.node;
  }

  const ScaledProblem& problem_;
  SummerNetwork& summers_;
  Circuit& circuit_;
  Electrics electrics_;
  double full_count_;
  std::map<int, Channel> channels_;  // By block.
  std::map<int, double> leak_siemens_;
  double slowest_seconds_ = 0;
};

class PrimalDualBuilder {
 public:
  PrimalDualBuilder(const ScaledProblem& problem, const LoopSettings& settings)
      : problem_(problem),
        settings_(settings),
        electrics_(settings.electrics),
        summers_(problem, electrics_),
        gradients_(problem.variables.size()) {
    if (settings.converter_bits > 0)
      converters_.emplace(problem, summers_, electrics_, settings.converter_bits);
  }

  Schematic build() && {
    for (const auto& [i, j, value] : problem_.quadratic) {
      add_to_gradient(i, j, value);
      if (i != j) add_to_gradient(j, i, value);
    }
    const std::vector<Side> sides = amplified_sides(problem_);
    for (const Side& side : sides) add_side(side);
    const std::vector<double> times = integrator_times(problem_, sides, settings_);
    for (int j = 0; j < std::ssize(times); ++j) add_integrator(j, times[j]);
    if (converters_) converters_->finish();
    return std::move(summers_.schematic);
  }

 private:
  struct Gradient {
    std::vector<Addend> addends;
    Channel channel;  // The same, as the digital side has it.
  };

  void add_to_gradient(int j, int block, double weight) {
    gradients_[j].addends.push_back(summers_.addend(block, weight));
    gradients_[j].channel.terms.emplace_back(block, weight);
  }

  [[nodiscard]] Channel channel_of(const Side& side, double factor) const {
    const double scale = side.constraint >= 0 ? problem_.constraints[side.constraint].scale
                                              : problem_.variables[side.terms[0].variable].scale;
    Channel channel{.sign = SummerNetwork::sign_when_broken(side, factor),
                    .price = side.multiplier_range * std::abs(problem_.objective_scale),
                    .unit = scale / std::abs(factor),
                    .norm = 0};
    for (const auto& [j, a] : side.terms) {
      channel.terms.emplace_back(j, factor * a);
      channel.norm = std::hypot(channel.norm, a * scale / problem_.variables[j].scale);
    }
    return channel;
  }

  void add_side(const Side& side) {
    const int block = summers_.add_signal(side.id, side.kind());
    const double factor = summers_.polarity_of(side) * shrinkage(side);
    const Summer summer =
        converters_ ? converters_->add_summer(block, channel_of(side, factor), side.rhs, -factor)
                    : summers_.add_summer(block, summers_.residual(block, side, factor),
                                          SummerNetwork::sign_when_broken(side, factor));
    const double ohms = settings_.damping / summer.unit_siemens;
    const double farads = settings_.integral_time / (electrics_.bandwidth * ohms);
    summers_.add_damped_feedback(block, summer, ohms, farads);
    if (converters_) converters_->note_capacitor(block, farads);

    const double y_per_output = -factor * side.multiplier_range;
    for (const auto& [j, a] : side.terms) add_to_gradient(j, block, y_per_output * a);
    summers_.schematic.read_multiplier(side, summer.out, y_per_output);
  }

  Summer add_gradient_summer(int j, int rectify) {
    const Variable& variable = problem_.variables[j];
    auto& [addends, channel] = gradients_[j];
    if (converters_) {
      channel.sign = rectify;
      channel.price = std::abs(problem_.objective_scale);
      channel.unit = variable.scale;
      return converters_->add_summer(j, std::move(channel), problem_.cost(variable), 1);
    }
    summers_.add_cost(j, addends);
    if (addends.empty()) addends.push_back(summers_.addend(j, 1));  // Any value will do: zero.
    return summers_.add_summer(j, addends, rectify);
  }

  void add_integrator(int j, double time) {
    const int rectify = rectifier_sign(problem_.variables[j]);
    const Summer summer = add_gradient_summer(j, rectify);
    const double farads = settings_.slowdown *
                          std::max(time * summer.unit_siemens, electrics_.siemens) /
                          electrics_.bandwidth;
    summers_.add_capacitor(j, summer.node, farads);
    if (converters_) converters_->note_capacitor(j, farads);
    summers_.schematic.circuit.blocks[j].title =
        rectify == 0 ? "an integrator" : "an integrator that stops at zero";
  }

  const ScaledProblem& problem_;
  const LoopSettings& settings_;
  const Electrics& electrics_;
  SummerNetwork summers_;
  std::optional<ConverterBank> converters_;
  std::vector<Gradient> gradients_;
};

// With refinement, the error of one round says nothing about the ranges or about the end.
Tuned design(const Specification& spec, const CompileOptions& options, Effort effort) {
  const LoopBuilder build = [](const ScaledProblem& problem, const LoopSettings& settings) {
    return PrimalDualBuilder(problem, settings).build();
  };
  Tuned tuned = tune_loops(spec, options, effort, build,
                           {.fixed_ranges = options.refine.has_value(), .kicks = true});
  if (options.refine) tuned.prediction.reset();
  return tuned;
}

void parse_rounds(std::string_view text, CompileOptions& options) {
  options.refine = static_cast<int>(integer_value("--refine", text, 1, 10'000));
}

void parse_bits(std::string_view text, CompileOptions& options) {
  options.converter_bits = static_cast<int>(integer_value("--converter-bits", text, 4, 24));
}

constexpr std::array<Parameter, 4> parameters = {
    {cost_drive_parameter,
     damping_parameter,
     {.flag = "--refine",
      .help = "Add converters, and correct the answer in at most N rounds",
      .syntax = "N",
      .parse = parse_rounds},
     {.flag = "--converter-bits",
      .help = "Their resolution (default 16)",
      .syntax = "B",
      .parse = parse_bits}}};

}  // namespace

template <>
Family describe_family<Topology::primal_dual>() {
  return {.id = Topology::primal_dual,
          .name = "primal-dual",
          .design = design,
          .parameters = parameters,
          .heading = "Refinement, for primal-dual",
          .takes_converters = true,
          .has_fast_cells = true,
          .has_damping = true};
}

}  // namespace lpcircuit
