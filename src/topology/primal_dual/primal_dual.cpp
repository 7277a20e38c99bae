// The saddle-point flow of the augmented Lagrangian, on virtual grounds.
#include <algorithm>
#include <cmath>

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
  std::vector<Side> sides = row_sides(problem);
  for (int j = 0; j < std::ssize(problem.variables); ++j) {
    const int sign = rectifier_sign(problem.variables[j]);
    if (sign <= 0) add_bound_side(problem, j, Relation::at_least, sides);
    if (sign >= 0) add_bound_side(problem, j, Relation::at_most, sides);
  }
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

class Builder {
 public:
  Builder(const ScaledProblem& problem, const LoopSettings& settings)
      : problem_(problem),
        settings_(settings),
        electrics_(settings.electrics),
        summers_(problem, electrics_),
        gradients_(problem.variables.size()) {}

  Schematic build() && {
    for (const auto& [i, j, value] : problem_.quadratic) {
      gradients_[i].push_back(summers_.addend(j, value));
      if (i != j) gradients_[j].push_back(summers_.addend(i, value));
    }
    const std::vector<Side> sides = amplified_sides(problem_);
    for (const Side& side : sides) add_side(side);
    const std::vector<double> times = integrator_times(problem_, sides, settings_);
    for (int j = 0; j < std::ssize(times); ++j) add_integrator(j, times[j]);
    return std::move(summers_.schematic);
  }

 private:
  void add_side(const Side& side) {
    const int block = summers_.add_signal(side.id, side.kind());
    const double factor = summers_.polarity_of(side) * shrinkage(side);
    const Summer summer = summers_.add_summer(block, summers_.residual(block, side, factor),
                                              SummerNetwork::sign_when_broken(side, factor));
    const double ohms = settings_.damping / summer.unit_siemens;
    summers_.add_damped_feedback(block, summer, ohms,
                                 settings_.integral_time / (electrics_.bandwidth * ohms));

    const double y_per_output = -factor * side.multiplier_range;
    for (const auto& [j, a] : side.terms) {
      gradients_[j].push_back(summers_.addend(block, y_per_output * a));
    }
    summers_.schematic.read_multiplier(side, summer.out, y_per_output);
  }

  void add_integrator(int j, double time) {
    const Variable& variable = problem_.variables[j];
    std::vector<Addend>& gradient = gradients_[j];
    summers_.add_cost(j, gradient);
    if (gradient.empty()) gradient.push_back(summers_.addend(j, 1));  // Any value will do: zero.
    const int rectify = rectifier_sign(variable);
    const Summer summer = summers_.add_summer(j, gradient, rectify);
    const double farads = settings_.slowdown *
                          std::max(time * summer.unit_siemens, electrics_.siemens) /
                          electrics_.bandwidth;
    Circuit& circuit = summers_.schematic.circuit;
    circuit.place(j, "integral", Capacitor{summer.node, summer.out, farads});
    summers_.note_capacitor(farads);
    circuit.blocks[j].title = rectify == 0 ? "an integrator" : "an integrator that stops at zero";
  }

  const ScaledProblem& problem_;
  const LoopSettings& settings_;
  const Electrics& electrics_;
  SummerNetwork summers_;
  std::vector<std::vector<Addend>> gradients_;
};

Tuned design(const Specification& spec, const CompileOptions& options, Effort effort) {
  return tune_loops(spec, options, effort,
                    [](const ScaledProblem& problem, const LoopSettings& settings) {
                      return Builder(problem, settings).build();
                    });
}

}  // namespace

template <>
Family describe_family<Topology::primal_dual>() {
  return {.id = Topology::primal_dual,
          .name = "primal-dual",
          .design = design,
          .parameters = loop_parameters,
          .has_damping = true};
}

}  // namespace lpcircuit
