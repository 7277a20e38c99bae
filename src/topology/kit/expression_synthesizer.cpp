#include "topology/kit/expression_synthesizer.h"

#include <numbers>

#include "base/append.h"

namespace lpcircuit {
namespace {

Mix mix_of(const Term& term) { return {{{term.variable, term.coefficient}}}; }

Mix scaled(const Mix& mix, double factor) {
  Mix result;
  result.add(mix, factor);
  return result;
}

}  // namespace

void Mix::add(const Mix& other, double factor) {
  constant += factor * other.constant;
  for (const auto& [block, weight] : other.weights) {
    if ((weights[block] += factor * weight) == 0) weights.erase(block);
  }
}

double Mix::total_weight() const {
  double total = std::abs(constant);
  for (const auto& [block, weight] : weights) total += std::abs(weight);
  return total;
}

ExpressionSynthesizer::ExpressionSynthesizer(const ScaledProblem& problem, SummerNetwork& summers)
    : summers_(summers),
      anchors_(problem.anchors),
      points_(std::max<size_t>(problem.samples.size(), 1)) {
  for (const std::vector<double>& point : problem.samples) {
    for (int j = 0; j < std::ssize(point); ++j) samples_[j].push_back(point[j]);
  }
}

const std::string& ExpressionSynthesizer::id(int block) const {
  return summers_.schematic.circuit.blocks[block].id.name;
}

ExpressionSynthesizer::Samples ExpressionSynthesizer::samples_of(const Mix& mix) const {
  Samples values(points_, mix.constant);
  for (const auto& [block, weight] : mix.weights) {
    const auto known = samples_.find(block);
    for (size_t k = 0; k < points_; ++k) {
      // Signals of unknown sign must not cancel.
      values[k] +=
          known != samples_.end() ? weight * known->second[k] : std::copysign(weight, values[k]);
    }
  }
  return values;
}

double ExpressionSynthesizer::range_of(const Samples& values) const {
  return std::min(signal_range(values, anchors_), ceiling_);
}

Term ExpressionSynthesizer::add_signal(const std::string& key, Samples values, double unit,
                                       std::string title) {
  const int block =
      summers_.add_signal(BlockId(fmt::format("f{}", built_.size() + 1)), std::move(title));
  for (double& value : values) value /= unit;
  samples_[block] = std::move(values);
  return built_[key] = {block, unit};
}

std::vector<Addend> ExpressionSynthesizer::addends(const Mix& mix, double factor) {
  std::vector<Addend> addends;
  for (const auto& [block, weight] : mix.weights)
    addends.push_back(summers_.addend(block, factor * weight));
  if (mix.constant != 0) addends.push_back(summers_.constant("constant", factor * mix.constant));
  return addends;
}

Term ExpressionSynthesizer::single(const Mix& mix) {
  const double lead = mix.weights.begin()->second;
  if (mix.weights.size() == 1 && mix.constant == 0) return {mix.weights.begin()->first, lead};
  const Mix plain = scaled(mix, 1 / lead);
  std::string key = fmt::format("{:.12g}", plain.constant);
  for (const auto& [block, weight] : plain.weights) append(key, " {:+.12g} {}", weight, id(block));
  if (!built_.contains(key)) {
    const double range = range_of(samples_of(mix)) / std::abs(lead);
    const std::vector<Addend> inputs = addends(plain);
    summers_.add_amplifier(add_signal(key, samples_of(plain), -range, "A sum").variable, inputs,
                           1 / range);
  }
  return {built_[key].variable, lead * built_[key].coefficient};
}

Mix ExpressionSynthesizer::multiply(const Mix& a, const Mix& b) {
  if (a.weights.empty()) return scaled(b, a.constant);
  if (b.weights.empty()) return scaled(a, b.constant);
  Term first = single(a);
  Term second = single(b);
  if (first.variable > second.variable) std::swap(first, second);
  const std::string key = fmt::format("{} times {}", id(first.variable), id(second.variable));
  const double factor = first.coefficient * second.coefficient;
  if (!built_.contains(key)) {
    Samples values = samples_of(mix_of({first.variable, 1}));
    const Samples others = samples_of(mix_of({second.variable, 1}));
    for (size_t k = 0; k < points_; ++k) values[k] *= others[k];
    // The sign is free, and the likely use of this one needs no inverter.
    const double unit = std::copysign(
        std::min(signal_range(values, anchors_), ceiling_ / std::abs(factor)), factor);
    const int block = add_signal(key, std::move(values), unit, "The product of " + key).variable;
    summers_.schematic.circuit.place(
        block, "",
        Multiplier{summers_.output(first.variable), summers_.output(second.variable),
                   summers_.output(block), unit * summers_.schematic.volts});
  }
  return mix_of({built_[key].variable, factor * built_[key].coefficient});
}

Mix ExpressionSynthesizer::shape(Shaper::Shape shape, Mix argument, double exponent) {
  Term input{argument.weights.begin()->first, argument.weights.begin()->second};
  if (argument.weights.size() > 1) {
    input = single(argument);
    argument.constant = 0;
  }
  const double volts = summers_.schematic.volts;
  const Node in = summers_.output(input.variable);
  Shaper shaper{shape, in, ground, input.coefficient / volts, argument.constant, 0, 1, exponent};
  const std::string_view name = shape_names.at(static_cast<size_t>(shape));
  const std::string key =
      fmt::format("{} {} {} {} {}", name, shaper.in, shaper.slope, shaper.shift, exponent);
  if (!built_.contains(key)) {
    Samples values = samples_of(mix_of({input.variable, volts}));
    for (double& value : values) value = respond(shaper, value).volts;
    const double range = range_of(values);
    std::string title = fmt::format("The {} of {}", name, id(input.variable));
    const int block = add_signal(key, std::move(values), range, std::move(title)).variable;
    shaper.out = summers_.output(block);
    shaper.span_volts = volts / range;
    summers_.schematic.circuit.place(block, "", shaper);
  }
  return mix_of(built_[key]);
}

Mix ExpressionSynthesizer::raise(const Mix& base, double exponent) {
  const bool whole = exponent == std::round(exponent);
  if (whole && exponent >= 1 && exponent <= 16) {
    if (exponent == 1) return base;
    const double half = std::floor(exponent / 2);
    return multiply(raise(base, half), raise(base, exponent - half));
  }
  // A shaper takes positive inputs, of a size near 1.
  const Samples values = samples_of(base);
  const double unit = (whole && values[0] < 0 ? -1 : 1) * signal_range(values, anchors_);
  const double ceiling = std::exchange(ceiling_, ceiling_ / std::pow(std::abs(unit), exponent));
  const Mix power = shape(Shaper::Shape::power, scaled(base, 1 / unit), exponent);
  ceiling_ = ceiling;
  return scaled(power, std::pow(unit, exponent));
}

Mix ExpressionSynthesizer::evaluate(const Expression& expression) {
  using Kind = Expression::Kind;
  const Kind kind = expression.kind();
  if (kind == Kind::constant) return {{}, expression.number()};
  if (kind == Kind::variable) return mix_of({expression.index(), 1});
  Mix mix = evaluate(expression.operands()[0]);
  for (const Expression& operand : expression.operands().subspan(1)) {
    if (kind == Kind::sum) mix.add(evaluate(operand));
    if (kind == Kind::product) mix = multiply(mix, evaluate(operand));
  }
  if (kind == Kind::sum || kind == Kind::product) return mix;
  if (mix.weights.empty()) {  // Its terms have cancelled.
    return evaluate(kind == Kind::power ? Expression::power(mix.constant, expression.number())
                                        : Expression::function(kind, mix.constant));
  }
  if (kind == Kind::power) return raise(mix, expression.number());
  if (kind == Kind::exp) return shape(Shaper::Shape::exponential, mix);
  if (kind == Kind::log) {
    const double unit = signal_range(samples_of(mix), anchors_);
    mix = shape(Shaper::Shape::logarithm, scaled(mix, 1 / unit));
    mix.constant += std::log(unit);
    return mix;
  }
  if (kind == Kind::cos) mix.constant += std::numbers::pi / 2;
  return shape(Shaper::Shape::sine, mix);
}

}  // namespace lpcircuit
