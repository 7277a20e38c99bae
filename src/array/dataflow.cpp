#include "array/dataflow.h"

#include <algorithm>
#include <cmath>

namespace lpcircuit::array {

using Kind = Operation::Kind;

Wire Dataflow::place(const Operation& operation) {
  const auto [entry, added] = placed_.try_emplace(operation, static_cast<Wire>(operations_.size()));
  if (added) operations_.push_back(operation);
  return entry->second;
}

Wire Dataflow::read(Bus bus, int word, Link link) {
  return place({.kind = Kind::read, .bus = bus, .word = word, .link = link});
}

Wire Dataflow::constant(double value) { return place({.kind = Kind::constant, .number = value}); }

Wire Dataflow::add(Wire a, Wire b) {
  if (is_constant(a) && is_constant(b))
    return constant(operations_[a].number + operations_[b].number);
  return is(a, 0) ? b : is(b, 0) ? a : place({Kind::add, std::min(a, b), std::max(a, b)});
}

Wire Dataflow::subtract(Wire a, Wire b) {
  if (is_constant(a) && is_constant(b))
    return constant(operations_[a].number - operations_[b].number);
  return is(b, 0) ? a : place({Kind::subtract, a, b});
}

Wire Dataflow::multiply(Wire a, Wire b) {
  if (is_constant(a) && is_constant(b))
    return constant(operations_[a].number * operations_[b].number);
  if (is_constant(b)) std::swap(a, b);
  if (is(a, 0)) return a;
  if (is(a, -1)) return subtract(constant(0), b);
  return is(a, 1) ? b : place({Kind::multiply, std::min(a, b), std::max(a, b)});
}

Wire Dataflow::divide(Wire a, Wire b) { return place({Kind::divide, a, b}); }

Wire Dataflow::clamp(Wire value, Wire lowest, Wire highest) {
  return place({Kind::least, place({Kind::greatest, value, lowest}), highest});
}

Wire Dataflow::tree(std::span<const Wire> wires, Combine combine) {
  if (wires.size() <= 1) return wires.empty() ? constant(0) : wires[0];
  const Wire first = tree(wires.first(wires.size() / 2), combine);
  return (this->*combine)(first, tree(wires.subspan(wires.size() / 2), combine));
}

Wire Dataflow::dot(const std::vector<std::pair<Wire, Wire>>& pairs) {
  std::vector<Wire> added, taken;
  for (const auto& [a, b] : pairs) {
    if (is(a, 0) || is(b, 0)) continue;
    is(a, -1) ? taken.push_back(b) : added.push_back(multiply(a, b));
  }
  const Wire sum = tree(added, &Dataflow::add);
  return subtract(sum, tree(taken, &Dataflow::add));
}

Wire Dataflow::evaluate(const Expression& expression, std::span<const Wire> variables) {
  std::vector<Wire> operands;
  for (const Expression& operand : expression.operands())
    operands.push_back(evaluate(operand, variables));
  switch (expression.kind()) {
    case Expression::Kind::constant:
      return constant(expression.number());
    case Expression::Kind::variable:
      return variables[expression.index()];
    case Expression::Kind::sum:
      return tree(operands, &Dataflow::add);
    case Expression::Kind::product:
      return tree(operands, &Dataflow::multiply);
    case Expression::Kind::exp:
      return place({Kind::exp, operands[0]});
    case Expression::Kind::log:
      return place({Kind::log, operands[0]});
    case Expression::Kind::sin:
      return place({Kind::sin, operands[0]});
    case Expression::Kind::cos:
      return place({Kind::cos, operands[0]});
    case Expression::Kind::power:
      break;
  }
  const double exponent = expression.number();
  if (exponent < 1 || exponent > 64 || exponent != std::round(exponent))
    return place({Kind::power, operands[0], -1, exponent});
  return tree(std::vector(static_cast<size_t>(exponent), operands[0]), &Dataflow::multiply);
}

}  // namespace lpcircuit::array
