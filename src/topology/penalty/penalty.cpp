#include "topology/penalty/penalty.h"

#include "topology/kit/expression_synthesizer.h"
#include "topology/kit/ids.h"

namespace lpcircuit {
namespace {

constexpr double limiter_gain = 8;
constexpr double most_speedup = 64;  // Of the q-term and exponential forms.

// A binary variable has x - x^2 <= 0 beside its bounds. That weighs less than the rows, so that
// they decide at which vertex it ends.
std::vector<Side> penalized_sides(const ScaledProblem& problem) {
  constexpr double binary_weight = 0.2;
  std::vector<Side> sides = all_sides(problem);
  for (int j = 0; j < std::ssize(problem.variables); ++j) {
    if (!problem.variables[j].binary) continue;
    const BlockId id = variable_id(problem, j).helper("b");
    const Expression square = Expression::power(Expression::variable(j), 2);
    sides.push_back({id, {{j, 1}}, Relation::at_most, {0, 0, 0}, binary_weight, -1, -square});
  }
  return sides;
}

class PenaltyBuilder {
 public:
  PenaltyBuilder(const ScaledProblem& problem, const PenaltySettings& settings)
      : problem_(problem),
        settings_(settings),
        electrics_(settings.electrics),
        summers_(problem, electrics_),
        synthesizer_(problem, summers_),
        gradients_(problem.variables.size()) {}

  PenaltyFlow build() && {
    add_objective();
    add_bumps();
    const std::vector<Side> sides = penalized_sides(problem_);
    if (!sides.empty())
      rho_ = summers_.add_signal(BlockId("rho"), "The penalty weight, which grows to 1");
    for (const Side& side : sides) add_side(side);

    if (settings_.terms != 1) speed_up_gradients();
    // The resistor in series with each capacitor then cancels the rows' lag, so that the loops
    // through them integrate once, as in the paper, and not twice.
    double heaviest = 1;
    for (const Mix& gradient : gradients_) raise_to(heaviest, gradient.total_weight());
    const double seconds = heaviest * row_lag_ / (lead() * electrics_.bandwidth);
    for (int j = 0; j < std::ssize(gradients_); ++j) add_variable(j, seconds);
    const double unit_seconds = seconds * settings_.weakening;
    if (!sides.empty()) add_weight(unit_seconds);
    summers_.schematic.horizon_seconds = settings_.horizon * unit_seconds;
    return {std::move(summers_.schematic), gamma_, lambda_, unit_seconds};
  }

 private:
  [[nodiscard]] double stage_lag() const { return 2 + electrics_.node_lag; }

  // The series resistor, over the impedance. More would let the lags around a loop turn it over.
  [[nodiscard]] double lead() const { return 1 / (4 * stage_lag() * settings_.slowdown); }

  void add_objective() {
    for (const auto& [j, derivative] : gradient_of({}, problem_.nonlinear))
      gradients_[j] = synthesizer_.evaluate(derivative / settings_.weakening);
    for (const auto& [i, j, value] : problem_.quadratic) {
      gradients_[i].add({{{j, value / settings_.weakening}}});
      if (i != j) gradients_[j].add({{{i, value / settings_.weakening}}});
    }
    for (int j = 0; j < std::ssize(gradients_); ++j) {
      const Variable& variable = problem_.variables[j];
      gradients_[j].add(variable.cost_input < 0
                            ? Mix{{}, variable.cost}
                            : Mix{{{summers_.add_live_cost(j), cost_reach(problem_, j)}}},
                        1 / settings_.weakening);
    }
  }

  // With |x - z|^2 multiplied out, all bumps share their squarers and multipliers.
  void add_bumps() {
    Mix heights;
    for (const auto& [place, height] : settings_.bumps) {
      std::vector<Expression> terms;
      for (int j = 0; j < std::ssize(place); ++j) {
        const Expression x = Expression::variable(j);
        if (problem_.variables[j].binary)
          terms.push_back(Expression::power(x, 2) - 2 * place[j] * x + place[j] * place[j]);
      }
      const Mix bump = synthesizer_.evaluate(
          height *
          Expression::function(Expression::Kind::exp, -settings_.mu / 4 * Expression::sum(terms)));
      heights.add(bump);
      for (size_t j = 0; j < place.size(); ++j) {
        if (problem_.variables[j].binary) gradients_[j].add(bump, settings_.mu / 2 * place[j]);
      }
    }
    for (int j = 0; j < std::ssize(gradients_); ++j) {
      if (problem_.variables[j].binary)
        gradients_[j].add(synthesizer_.multiply(heights, {{{j, 1}}}), -settings_.mu / 2);
    }
  }

  void add_side(const Side& side) {
    const double gain = settings_.gain;
    const int block =
        summers_.add_signal(side.id, std::string(side.kind()) + ", and its violation");
    const double factor = summers_.polarity_of(side) * shrinkage(side);
    Mix curved = synthesizer_.evaluate(side.nonlinear);
    for (const auto& [j, a] : side.terms) curved.add({{{j, a}}});
    std::vector<Addend> residual = summers_.right_hand_side(block, side, factor);
    std::ranges::copy(synthesizer_.addends(curved, factor), std::back_inserter(residual));
    if (residual.empty()) residual.push_back(summers_.addend(block, 1));
    summers_.add_amplifier(block, residual, gain, SummerNetwork::sign_when_broken(side, factor));
    summers_.schematic.amplifiers.push_back(summers_.output(block));

    squares_.push_back(
        summers_.addend(add_product(side.id.helper("q"), "its square", block, block), 1));
    const int force = add_product(side.id.helper("w"), "its weighted violation", block, rho_);
    const double y_per_output = -factor * side.multiplier_range;
    summers_.schematic.read_multiplier(side, summers_.output(force),
                                       y_per_output * settings_.weakening);

    for (const auto& [j, derivative] : gradient_of(side.terms, side.nonlinear)) {
      gradients_[j].add(
          synthesizer_.multiply({{{force, y_per_output}}}, synthesizer_.evaluate(derivative)));
    }
    raise_to(row_lag_, gain * total_weight(residual));  // Its noise gain.
  }

  int add_product(const BlockId& id, const char* title, int a, int b) {
    const int block = summers_.add_signal(id, title);
    summers_.schematic.circuit.place(block, "",
                                     Multiplier{summers_.output(a), summers_.output(b),
                                                summers_.output(block), electrics_.volts});
    return block;
  }

  // Multiplies each gradient by the sum of (lambda g)^i / i!.
  void speed_up_gradients() {
    std::vector<Expression> squares;
    double largest = 0;
    for (Mix& gradient : gradients_) {
      if (gradient.weights.empty()) {
        squares.emplace_back(std::pow(gradient.constant, 2));
        largest = std::hypot(largest, gradient.constant);
        continue;
      }
      const auto [block, weight] = synthesizer_.single(gradient);
      gradient = {{{block, weight}}};
      squares.push_back(Expression::power(weight * Expression::variable(block), 2));
      largest = std::hypot(largest, weight);
    }
    lambda_ = settings_.lambda.value_or(1 / (settings_.weakening * std::max(largest, 1e-9)));
    Mix length = synthesizer_.evaluate(Expression::power(Expression::sum(squares), 0.5));
    Expression argument = length.constant;
    for (const auto& [block, weight] : length.weights)
      argument = argument + weight * Expression::variable(block);
    argument = lambda_ * settings_.weakening * argument;

    Expression speedup =
        settings_.terms == 0 ? Expression::function(Expression::Kind::exp, argument) : 1;
    for (int i = settings_.terms - 1; i > 0; --i) speedup = 1 + argument * speedup / i;
    synthesizer_.limit_ranges(most_speedup);
    const Mix factor = synthesizer_.evaluate(speedup);
    if (!factor.weights.empty()) synthesizer_.single(factor);
    synthesizer_.limit_ranges(infinity);
    for (Mix& gradient : gradients_) gradient = synthesizer_.multiply(factor, gradient);
  }

  void add_variable(int j, double seconds) {
    std::vector<Addend> inputs = synthesizer_.addends(gradients_[j]);
    if (inputs.empty()) inputs.push_back(summers_.addend(j, 1));  // Any value will do: zero.
    const Summer summer = summers_.add_summer(j, inputs);
    summers_.add_damped_feedback(j, summer, lead() / electrics_.siemens,
                                 seconds * summer.unit_siemens);
    summers_.schematic.circuit.blocks[j].title = "an integrator";
    if (const double start = problem_.variables[j].start.value_or(0); start != 0)
      summers_.schematic.precharges.push_back({summers_.output(j), start * electrics_.volts});
  }

  // The paper's weight grows without end, and so would the loops' gain. A rectifier stops it at 1.
  void add_weight(double unit_seconds) {
    const int growth =
        summers_.add_signal(BlockId("growth"), "The integral of the squared violations");
    const int limiter =
        summers_.add_signal(BlockId("limiter"), "The penalty weight's excess over 1");
    summers_.add_amplifier(rho_, {summers_.addend(growth, 1)}, 1);
    summers_.add_amplifier(limiter, {summers_.addend(rho_, 1), summers_.constant("limit", -1)},
                           limiter_gain, -1);
    const double limiter_weight = std::max(1.0, static_cast<double>(squares_.size()) / 4);
    squares_.push_back(summers_.addend(limiter, limiter_weight));

    // The signals are gain * violation and 2 rho / (gain * weakening).
    const double gamma_seconds =
        unit_seconds * settings_.weakening * std::pow(settings_.gain, 3) / 2;
    const double shortest = 64 * stage_lag() * limiter_gain * limiter_weight / electrics_.bandwidth;
    // Binary variables choose their vertex while the weight is low, and must be given the time.
    const bool anneals = std::ranges::any_of(problem_.variables, &Variable::binary);
    const double usual =
        unit_seconds / settings_.weakening *
        (anneals ? 125 * static_cast<double>(squares_.size()) : 1 / settings_.weakening);
    const double seconds =
        std::max(settings_.gamma ? gamma_seconds / *settings_.gamma : usual, shortest);
    gamma_ = gamma_seconds / seconds;
    summers_.add_integrator(growth, squares_, seconds);
    summers_.schematic.amplifiers.push_back(summers_.output(rho_));
  }

  const ScaledProblem& problem_;
  const PenaltySettings& settings_;
  const Electrics& electrics_;
  SummerNetwork summers_;
  ExpressionSynthesizer synthesizer_;
  std::vector<Mix> gradients_;
  double row_lag_ = 256;  // Of the slowest violation's amplifier, in units of 1/bandwidth.
  std::vector<Addend> squares_;
  int rho_ = -1;
  double gamma_ = 0, lambda_ = 0;
};

}  // namespace

PenaltyFlow build_penalty(const ScaledProblem& problem, const PenaltySettings& settings) {
  return PenaltyBuilder(problem, settings).build();
}

}  // namespace lpcircuit
