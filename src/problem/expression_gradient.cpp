#include "problem/expression_gradient.h"

#include <cmath>
#include <vector>

namespace lpcircuit {
namespace {

using Kind = Expression::Kind;

double outer_slope(const Expression& outer, double argument) {
  switch (outer.kind()) {
    case Kind::power:
      return outer.number() * std::pow(argument, outer.number() - 1);
    case Kind::log:
      return 1 / argument;
    case Kind::sin:
      return std::cos(argument);
    case Kind::cos:
      return -std::sin(argument);
    default:
      return std::exp(argument);
  }
}

// Multiplies the factors before and after each one, since dividing it out fails at zero.
void add_product_gradient(std::span<const Expression> factors, std::span<const double> x,
                          double weight, std::span<double> gradient) {
  struct Factor {
    double value;
    double before;
  };
  std::vector<Factor> evaluated;
  evaluated.reserve(factors.size());
  for (const Expression& factor : factors) {
    evaluated.push_back({factor.at(x), weight});
    weight *= evaluated.back().value;
  }
  double after = 1;
  for (size_t k = factors.size(); k-- > 0;) {
    add_gradient(factors[k], x, evaluated[k].before * after, gradient);
    after *= evaluated[k].value;
  }
}

}  // namespace

void add_gradient(const Expression& expression, std::span<const double> x, double weight,
                  std::span<double> gradient) {
  const std::span<const Expression> operands = expression.operands();
  switch (expression.kind()) {
    case Kind::constant:
      break;
    case Kind::variable:
      gradient[expression.index()] += weight;
      break;
    case Kind::sum:
      for (const Expression& term : operands) add_gradient(term, x, weight, gradient);
      break;
    case Kind::product:
      add_product_gradient(operands, x, weight, gradient);
      break;
    default:
      add_gradient(operands[0], x, weight * outer_slope(expression, operands[0].at(x)), gradient);
  }
}

}  // namespace lpcircuit
