// Derivatives as expressions.
#include "lpcircuit/expression.h"
#include "problem/expression_node.h"

namespace lpcircuit {
namespace {

using Kind = Expression::Kind;

// The derivative of a power or a function by its argument.
Expression outer_derivative(const Expression& outer) {
  const Expression& argument = outer.operands()[0];
  switch (outer.kind()) {
    case Kind::power:
      return outer.number() * Expression::power(argument, outer.number() - 1);
    case Kind::log:
      return Expression::power(argument, -1);
    case Kind::sin:
      return Expression::function(Kind::cos, argument);
    case Kind::cos:
      return -Expression::function(Kind::sin, argument);
    default:
      return outer;
  }
}

}  // namespace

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
