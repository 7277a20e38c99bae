#include "problem/polynomial.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace lpcircuit {
namespace {

using Kind = Expression::Kind;

class Expansion {
 public:
  explicit Expansion(int highest_degree) : highest_degree_(highest_degree) {}

  std::optional<Polynomial> expand(const Expression& expression) {
    const Kind kind = expression.kind();
    if (expression.is_zero()) return Polynomial{};
    if (kind == Kind::constant) return Polynomial{{Monomial{}, expression.number()}};
    if (kind == Kind::variable && highest_degree_ >= 1)
      return Polynomial{{Monomial{expression.index()}, 1.0}};
    if (kind == Kind::sum) return expand_sum(expression.operands());
    if (kind == Kind::product) return expand_product(expression.operands());
    if (kind == Kind::power) return expand_power(expression.operands()[0], expression.number());
    return std::nullopt;
  }

 private:
  std::optional<Polynomial> expand_sum(std::span<const Expression> terms) {
    Polynomial total;
    for (const Expression& term : terms) {
      const std::optional<Polynomial> part = expand(term);
      if (!part) return std::nullopt;
      for (const auto& [monomial, coefficient] : *part) total[monomial] += coefficient;
    }
    drop_zero_terms(total);
    return total;
  }

  std::optional<Polynomial> expand_product(std::span<const Expression> factors) {
    std::optional<Polynomial> total = expand(factors[0]);
    for (size_t k = 1; total && k < factors.size(); ++k) {
      const std::optional<Polynomial> part = expand(factors[k]);
      total = part ? multiply(*total, *part) : std::nullopt;
    }
    return total;
  }

  std::optional<Polynomial> expand_power(const Expression& base, double exponent) {
    if (exponent < 0 || exponent > highest_degree_ || exponent != std::round(exponent))
      return std::nullopt;
    const std::optional<Polynomial> factor = expand(base);
    std::optional<Polynomial> total = factor;
    for (int k = 1; total && !total->empty() && k < exponent; ++k)
      total = multiply(*total, *factor);
    return total;
  }

  std::optional<Polynomial> multiply(const Polynomial& a, const Polynomial& b) {
    Polynomial product;
    for (const auto& [left, left_coefficient] : a) {
      for (const auto& [right, right_coefficient] : b) {
        Monomial monomial(left.size() + right.size());
        work_left_ -= 1 + std::ssize(monomial);
        if (std::ssize(monomial) > highest_degree_ || work_left_ < 0) return std::nullopt;
        std::ranges::merge(left, right, monomial.begin());
        product[std::move(monomial)] += left_coefficient * right_coefficient;
      }
    }
    drop_zero_terms(product);
    return product;
  }

  int highest_degree_;
  std::ptrdiff_t work_left_ = 5'000'000;  // About a second.
};

}  // namespace

std::optional<Polynomial> as_polynomial(const Expression& expression, int highest_degree) {
  std::optional<Polynomial> polynomial = Expansion(highest_degree).expand(expression);
  const auto is_finite = [](const auto& term) { return std::isfinite(term.second); };
  if (polynomial && !std::ranges::all_of(*polynomial, is_finite)) return std::nullopt;
  return polynomial;
}

std::vector<Entry> quadratic_triangle(const Polynomial& polynomial) {
  std::vector<Entry> triangle;
  for (const auto& [monomial, coefficient] : polynomial) {
    if (monomial.size() != 2) continue;
    const bool square = monomial[0] == monomial[1];
    triangle.push_back({monomial[1], monomial[0], square ? 2 * coefficient : coefficient});
  }
  return triangle;
}

}  // namespace lpcircuit
