#include "topology/primal_dual.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "problem/evaluate.h"

namespace lpcircuit {
namespace {

// A bound at zero is built into the variable's own amplifier.
int rectifier_sign(const Variable& variable) {
  return variable.lower == 0 ? 1 : variable.upper == 0 ? -1 : 0;
}

std::vector<Side> amplified_sides(const ScaledProblem& problem) {
  std::vector<Side> sides = row_sides(problem);
  for (int j = 0; j < std::ssize(problem.variables); ++j) {
    const int sign = rectifier_sign(problem.variables[j]);
    if (sign <= 0) add_bound_side(problem, j, Relation::at_least, sides);
    if (sign >= 0) add_bound_side(problem, j, Relation::at_most, sides);
  }
  return sides;
}

// A side that no variable in its range can reach would only be slowed by its large constant.
double shrinkage(const Side& side) { return std::min(1.0, side.one_norm() / side.reach); }

// An integrator must be slower than the lag around its loops, times their gain. This returns the
// time constants at which the fastest mode just meets that, in units of 1/bandwidth.
std::vector<double> integrator_times(const ScaledProblem& problem, const std::vector<Side>& sides,
                                     const PrimalDualSettings& settings) {
  const double path_lag = 3 + 2 * settings.node_lag;  // An integrator and an inverter.
  const auto lagged_gain = [&](const std::vector<double>& x, const auto& entry) {
    std::vector<double> product(x.size());
    for (const auto& [i, j, value] : problem.quadratic) {
      product[i] += path_lag * entry(value) * x[j];
      if (i != j) product[j] += path_lag * entry(value) * x[i];
    }
    for (const Side& side : sides) {
      const double shrink = shrinkage(side);
      const double noise_gain = settings.damping * shrink * (side.one_norm() + side.reach);
      double sum = 0;
      for (const auto& [j, a] : side.terms) sum += entry(a) * x[j];
      sum *= settings.damping * side.multiplier_range * shrink * shrink *
             (path_lag + 1 + noise_gain * (1 + settings.node_lag));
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

class Builder {
 public:
  Builder(const ScaledProblem& problem, const PrimalDualSettings& settings)
      : problem_(problem),
        settings_(settings),
        sides_(amplified_sides(problem)),
        blueprint_(start_blueprint(problem, settings.volts)),
        circuit_(blueprint_.circuit),
        gradients_(problem.variables.size()) {
    for (const Node node : blueprint_.variables) signals_.push_back({node});
  }

  Blueprint build() && {
    blueprint_.amplifier_volts = settings_.volts;
    for (const auto& [i, j, value] : problem_.quadratic) {
      gradients_[i].push_back(addend(j, value));
      if (i != j) gradients_[j].push_back(addend(i, value));
    }
    for (const Side& side : sides_) add_side(side);
    const std::vector<double> times = integrator_times(problem_, sides_, settings_);
    for (int j = 0; j < std::ssize(times); ++j) add_integrator(j, times[j]);
    return std::move(blueprint_);
  }

 private:
  // The output of a block's amplifier, and of its inverter once that is needed.
  struct Signal {
    Node direct;
    Node inverted = ground;
  };

  struct Addend {
    std::string role;
    Node node;
    double weight;  // Positive.
  };

  struct Sum {
    Node node;
    double unit_siemens;  // Of a weight of 1.
  };

  Addend addend(int block, double weight) {
    Signal& signal = signals_[block];
    const std::string& id = circuit_.blocks[block].id;
    if (weight > 0) return {id, signal.direct, weight};
    if (signal.inverted == ground) {
      const Node sum = circuit_.add_node(id + "_nsum");
      signal.inverted = circuit_.add_node(id + "_n");
      const double ohms = 1 / settings_.siemens;
      circuit_.place(block, "inverter", OpAmp{ground, sum, signal.inverted});
      circuit_.place(block, "invin", Resistor{signal.direct, sum, ohms});
      circuit_.place(block, "invback", Resistor{sum, signal.inverted, ohms});
    }
    return {id, signal.inverted, -weight};
  }

  Addend constant(const char* role, double value) {
    Node& node = references_[value > 0 ? 0 : 1];
    if (node == ground) {
      const std::string id = value > 0 ? "high" : "low";
      node = circuit_.add_node("ref_" + id);
      const int block = circuit_.add_block(id, "The " + id + " reference voltage");
      circuit_.place(block, "ref", Source{node, std::copysign(settings_.volts, value)});
    }
    return {role, node, std::abs(value)};
  }

  // An inverting amplifier, as yet without its feedback.
  Sum add_summer(int block, const std::vector<Addend>& addends, int rectify) {
    double total = 0;
    for (const Addend& input : addends) total += input.weight;
    const Sum sum{circuit_.add_node(circuit_.blocks[block].id + "_sum"), settings_.siemens / total};
    const Node out = signals_[block].direct;
    circuit_.place(block, "amp", OpAmp{ground, sum.node, out, rectify});
    for (const auto& [role, node, weight] : addends) {
      circuit_.place(block, role, Resistor{node, sum.node, 1 / (weight * sum.unit_siemens)});
    }
    // A rectifier only pulls one way. The load brings its output back.
    if (rectify != 0) circuit_.place(block, "load", Resistor{out, ground, 1 / settings_.siemens});
    return sum;
  }

  // Every loop through a row needs one inversion. With polarity +1 the row sums a'x - b and gives
  // -y. This picks the polarity that adds fewer inverters.
  [[nodiscard]] int polarity_of(const Side& side) const {
    const auto new_inverters = [&](int polarity) {
      int for_variables = 0;
      int for_row = 0;
      for (const auto& [j, a] : side.terms) {
        if (polarity * a > 0) {
          for_row = 1;
        } else if (signals_[j].inverted == ground) {
          ++for_variables;
        }
      }
      return 2 * for_variables + 3 * for_row;  // A variable's may serve other rows too.
    };
    return new_inverters(1) <= new_inverters(-1) ? 1 : -1;
  }

  void add_side(const Side& side) {
    const int block = circuit_.add_block(side.id, side.kind());
    const Node out = circuit_.add_node(side.id);
    signals_.resize(block + 1);
    signals_[block].direct = out;
    const int polarity = polarity_of(side);
    const double factor = polarity * shrinkage(side);

    std::vector<Addend> residual;
    for (const auto& [j, a] : side.terms) residual.push_back(addend(j, factor * a));
    if (is_live(problem_, side) && side.reach > 0) {
      const Node node = circuit_.add_node(side.id + "_rhs");
      const double volts_per_unit = -polarity * settings_.volts / side.reach;
      circuit_.place(block, "rhs", rhs_source(problem_, side, node, volts_per_unit));
      residual.push_back({"rhs", node, std::abs(factor) * side.reach});
    } else if (side.rhs != 0) {
      residual.push_back(constant("rhs", -factor * side.rhs));
    }
    const int sign_of_y = side.relation == Relation::at_most ? 1 : -1;
    const Sum sum =
        add_summer(block, residual, side.relation == Relation::equal ? 0 : -polarity * sign_of_y);

    const Node middle = circuit_.add_node(side.id + "_rc");
    const double ohms = settings_.damping / sum.unit_siemens;
    const double farads = settings_.integral_time / (settings_.bandwidth * ohms);
    // In this order the middle node rests at zero, so its parasitic capacitance holds no charge.
    circuit_.place(block, "damping", Resistor{sum.node, middle, ohms});
    circuit_.place(block, "integral", Capacitor{middle, out, farads});
    note_time_constant(farads);

    const double y_per_output = -factor * side.multiplier_range;
    for (const auto& [j, a] : side.terms) gradients_[j].push_back(addend(block, y_per_output * a));
    blueprint_.amplifiers.push_back(out);
    if (side.constraint >= 0) {
      blueprint_.multipliers[side.constraint].push_back({out, y_per_output / settings_.volts});
    }
  }

  void add_integrator(int j, double time) {
    const Variable& variable = problem_.variables[j];
    std::vector<Addend>& gradient = gradients_[j];
    if (variable.cost != 0) gradient.push_back(constant("cost", variable.cost));
    if (gradient.empty()) gradient.push_back(addend(j, 1));  // Any value is optimal: rest at zero.
    const int rectify = rectifier_sign(variable);
    const Sum sum = add_summer(j, gradient, rectify);
    const double farads = settings_.slowdown *
                          std::max(time * sum.unit_siemens, settings_.siemens) /
                          settings_.bandwidth;
    circuit_.place(j, "integral", Capacitor{sum.node, blueprint_.variables[j], farads});
    note_time_constant(farads);
    circuit_.blocks[j].title = rectify == 0 ? "an integrator" : "an integrator that stops at zero";
  }

  void note_time_constant(double farads) {
    blueprint_.longest_seconds = std::max(blueprint_.longest_seconds, farads / settings_.siemens);
  }

  const ScaledProblem& problem_;
  const PrimalDualSettings& settings_;
  std::vector<Side> sides_;
  Blueprint blueprint_;
  Circuit& circuit_;
  std::vector<Signal> signals_;  // By block.
  std::vector<std::vector<Addend>> gradients_;
  std::array<Node, 2> references_ = {ground, ground};
};

}  // namespace

Blueprint build_primal_dual(const ScaledProblem& problem, const PrimalDualSettings& settings) {
  return Builder(problem, settings).build();
}

}  // namespace lpcircuit
