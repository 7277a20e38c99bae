// Builds expressions in their simplified form, and evaluates them.
#include "lpcircuit/expression.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "base/refuse.h"
#include "problem/expression_node.h"

namespace lpcircuit {
namespace {

using Kind = Expression::Kind;

double function_value(Kind kind, double argument) {
  if (kind == Kind::exp) return std::exp(argument);
  if (kind == Kind::log) return std::log(argument);
  if (kind == Kind::sin) return std::sin(argument);
  if (kind == Kind::cos) return std::cos(argument);
  throw std::invalid_argument("Expression::function takes exp, log, sin or cos");
}

double power_value(double base, double exponent) {
  if (exponent == 2) return base * base;
  if (exponent == -1) return 1 / base;
  return std::pow(base, exponent);
}

bool is_whole(double number) { return number == std::round(number); }

// The constant and the other operands of a sum or a product, in which those of its kind are opened.
std::pair<double, std::vector<Expression>> flattened(std::span<const Expression> items, Kind kind) {
  std::vector<Expression> operands;
  double constant = kind == Kind::sum ? 0 : 1;
  for (const Expression& item : items) {
    for (const Expression& part : item.kind() == kind ? item.operands() : std::span(&item, 1)) {
      if (part.kind() == Kind::constant) {
        constant = kind == Kind::sum ? constant + part.number() : constant * part.number();
      } else {
        operands.push_back(part);
      }
    }
    require_manageable_size(operands.size());
  }
  return {constant, std::move(operands)};
}

void collect_variables(const Expression& expression, std::vector<int>& indices) {
  if (expression.kind() == Kind::variable) indices.push_back(expression.index());
  for (const Expression& operand : expression.operands()) collect_variables(operand, indices);
}

}  // namespace

void require_manageable_size(size_t nodes) {
  constexpr size_t most_nodes = 10'000'000;
  if (nodes <= most_nodes) return;
  refuse(Code::too_large,
         "an expression or its derivative has more than {} operations; name "
         "its parts with further variables and equalities",
         most_nodes);
}

Expression with_operands(const Expression& operation, const std::vector<Expression>& operands) {
  if (operation.kind() == Kind::sum) return Expression::sum(operands);
  if (operation.kind() == Kind::product) return Expression::product(operands);
  if (operation.kind() == Kind::power) return Expression::power(operands[0], operation.number());
  return Expression::function(operation.kind(), operands[0]);
}

Expression::Expression(double value) {
  if (value != 0) node_ = std::make_shared<const Node>(Node{.number = value});
}

// Every walk recurses and visits shared nodes at each use, so these limits bound them all.
Expression::Expression(Kind kind, double number, std::vector<Expression> operands) {
  constexpr int deepest = 2000;
  Node node{.kind = kind, .number = number, .operands = std::move(operands)};
  for (const Expression& operand : node.operands) {
    node.size += operand.node_->size;
    node.depth = std::max(node.depth, operand.node_->depth + 1);
    node.lowest_index = std::min(node.lowest_index, operand.node_->lowest_index);
    node.highest_index = std::max(node.highest_index, operand.node_->highest_index);
  }
  require_manageable_size(node.size);
  if (node.depth > deepest)
    refuse(Code::too_large, "an expression or its derivative is more than {} levels deep", deepest);
  node_ = std::make_shared<const Node>(std::move(node));
}

Expression Expression::variable(int index) {
  Expression result;
  result.node_ = std::make_shared<const Node>(
      Node{.kind = Kind::variable, .lowest_index = index, .highest_index = index});
  return result;
}

Expression Expression::function(Kind kind, const Expression& argument) {
  const double value = function_value(kind, argument.number());  // Also checks the kind.
  if (argument.kind() == Kind::constant) return value;
  return {kind, 0, {argument}};
}

Expression Expression::power(const Expression& base, double exponent) {
  if (exponent == 0) return 1;
  if (exponent == 1) return base;
  if (base.kind() == Kind::constant) return power_value(base.number(), exponent);
  // Only where the domain and the sign stay: (x^2)^0.5 and (x^0.5)^2 are not x.
  if (base.kind() == Kind::power && is_whole(exponent) &&
      is_whole(base.number()) == is_whole(base.number() * exponent)) {
    return power(base.operands()[0], base.number() * exponent);
  }
  return {Kind::power, exponent, {base}};
}

Expression Expression::sum(const std::vector<Expression>& terms) {
  auto [constant, operands] = flattened(terms, Kind::sum);
  if (operands.empty()) return constant;
  if (constant != 0) operands.emplace_back(constant);
  if (operands.size() == 1) return operands[0];
  return {Kind::sum, 0, std::move(operands)};
}

Expression Expression::product(const std::vector<Expression>& factors) {
  auto [constant, operands] = flattened(factors, Kind::product);
  if (operands.empty() || constant == 0) return constant;
  if (constant != 1) operands.emplace(operands.begin(), constant);
  if (operands.size() == 1) return operands[0];
  return {Kind::product, 0, std::move(operands)};
}

Kind Expression::kind() const { return node_ ? node_->kind : Kind::constant; }
double Expression::number() const { return node_ ? node_->number : 0; }
int Expression::index() const { return kind() == Kind::variable ? node_->lowest_index : 0; }
size_t Expression::size() const { return node_ ? node_->size : 1; }

std::span<const Expression> Expression::operands() const {
  return node_ ? node_->operands : std::span<const Expression>();
}

double Expression::at(std::span<const double> x) const {
  if (!node_) return 0;
  const Node& node = *node_;
  if (node.kind == Kind::constant) return node.number;
  if (node.kind == Kind::variable) return x[node.lowest_index];
  if (node.kind == Kind::power) return power_value(node.operands[0].at(x), node.number);
  const bool is_sum = node.kind == Kind::sum;
  if (!is_sum && node.kind != Kind::product)
    return function_value(node.kind, node.operands[0].at(x));
  double total = is_sum ? 0 : 1;
  for (const Expression& part : node.operands)
    total = is_sum ? total + part.at(x) : total * part.at(x);
  return total;
}

Expression Expression::substitute(std::span<const Expression> values) const {
  if (kind() == Kind::constant) return *this;
  if (kind() == Kind::variable) {
    if (index() < 0 || index() >= std::ssize(values))
      throw std::out_of_range(fmt::format("no value is given for variable {}", index()));
    return values[index()];
  }
  std::vector<Expression> replaced;
  replaced.reserve(operands().size());
  size_t nodes = 0;
  for (const Expression& operand : operands()) {
    nodes += replaced.emplace_back(operand.substitute(values)).size();
    require_manageable_size(nodes);
  }
  return with_operands(*this, replaced);
}

std::vector<int> Expression::variables() const {
  std::vector<int> indices;
  collect_variables(*this, indices);
  std::ranges::sort(indices);
  indices.erase(std::unique(indices.begin(), indices.end()), indices.end());
  return indices;
}

Expression operator+(const Expression& a, const Expression& b) { return Expression::sum({a, b}); }
Expression operator-(const Expression& a, const Expression& b) { return a + -b; }
Expression operator-(const Expression& a) { return -1 * a; }
Expression operator*(const Expression& a, const Expression& b) {
  return Expression::product({a, b});
}

Expression operator/(const Expression& a, const Expression& b) {
  if (a.kind() == Kind::constant && b.kind() == Kind::constant) return a.number() / b.number();
  return a * Expression::power(b, -1);
}

}  // namespace lpcircuit
