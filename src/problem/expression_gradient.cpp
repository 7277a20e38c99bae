// Derivatives, at a point and as expressions.
#include "problem/expression_gradient.h"

#include <cmath>

#include "problem/expression_node.h"

namespace lpcircuit {
namespace {

using Kind = Expression::Kind;

double outer_slope(const Expression& outer, double argument) {
  if (outer.kind() == Kind::power) return outer.number() * std::pow(argument, outer.number() - 1);
  if (outer.kind() == Kind::log) return 1 / argument;
  if (outer.kind() == Kind::sin) return std::cos(argument);
  if (outer.kind() == Kind::cos) return -std::sin(argument);
  return std::exp(argument);
}

// Multiplies the factors before and after each one, since dividing it out fails at zero.
void add_product_gradient(std::span<const Expression> factors, std::span<const double> x,
                          double weight, std::span<double> gradient) {
  std::vector<std::pair<double, double>> evaluated;  // Each value, and the product before it.
  evaluated.reserve(factors.size());
  for (const Expression& factor : factors)
    weight *= evaluated.emplace_back(factor.at(x), weight).first;
  double after = 1;
  for (size_t k = factors.size(); k-- > 0;) {
    const auto [value, before] = evaluated[k];
    add_gradient(factors[k], x, before * after, gradient);
    after *= value;
  }
}

// The derivative of a power or a function by its argument.
Expression outer_derivative(const Expression& outer) {
  const Expression& argument = outer.operands()[0];
  if (outer.kind() == Kind::power)
    return outer.number() * Expression::power(argument, outer.number() - 1);
  if (outer.kind() == Kind::log) return Expression::power(argument, -1);
  if (outer.kind() == Kind::sin) return Expression::function(Kind::cos, argument);
  if (outer.kind() == Kind::cos) return -Expression::function(Kind::sin, argument);
  return outer;
}

}  // namespace

void add_gradient(const Expression& expression, std::span<const double> x, double weight,
                  std::span<double> gradient) {
  const std::span<const Expression> operands = expression.operands();
  const Kind kind = expression.kind();
  if (kind == Kind::variable) {
    gradient[expression.index()] += weight;
  } else if (kind == Kind::sum) {
    for (const Expression& term : operands) add_gradient(term, x, weight, gradient);
  } else if (kind == Kind::product) {
    add_product_gradient(operands, x, weight, gradient);
  } else if (kind != Kind::constant) {
    add_gradient(operands[0], x, weight * outer_slope(expression, operands[0].at(x)), gradient);
  }
}

Expression Expression::derivative(int index) const {
  if (!node_ || index < node_->lowest_index || index > node_->highest_index) return {};
  if (kind() == Kind::variable) return 1;

  std::vector<Expression> terms;
  size_t nodes = 0;
  for (size_t k = 0; k < node_->operands.size(); ++k) {
    const Expression inner = node_->operands[k].derivative(index);
    if (inner.is_zero()) continue;
    if (kind() == Kind::sum) {
      terms.push_back(inner);
    } else if (kind() == Kind::product) {
      std::vector<Expression> factors = node_->operands;
      factors[k] = inner;
      terms.push_back(product(factors));
    } else {
      return outer_derivative(*this) * inner;
    }
    nodes += terms.back().size();
    require_manageable_size(nodes);
  }
  return sum(terms);
}

}  // namespace lpcircuit
