#include "problem/terms.h"

#include <algorithm>
#include <cmath>

#include "problem/polynomial.h"

namespace lpcircuit {
namespace {

using Kind = Expression::Kind;

void collect(const Expression& expression, double weight, Terms& terms) {
  const Kind kind = expression.kind();
  const std::span<const Expression> operands = expression.operands();
  if (kind == Kind::constant) {
    terms.constant += weight * expression.number();
  } else if (kind == Kind::variable) {
    terms.linear[expression.index()] += weight;
  } else if (kind == Kind::sum) {
    for (const Expression& term : operands) collect(term, weight, terms);
  } else if (kind == Kind::product && operands.size() == 2 &&
             operands[0].kind() == Kind::constant) {
    collect(operands[1], weight * operands[0].number(), terms);
  } else {
    terms.nonlinear.push_back(weight == 1 ? expression : weight * expression);
  }
}

}  // namespace

bool has_finite_numbers(const Expression& expression) {
  return std::isfinite(expression.number()) &&
         std::ranges::all_of(expression.operands(), has_finite_numbers);
}

Terms split_terms(const Expression& expression) {
  Terms terms;
  collect(expression, 1, terms);
  drop_zero_terms(terms.linear);
  return terms;
}

std::optional<Terms> multiplied_out(const Terms& terms) {
  if (terms.nonlinear.empty()) return terms;
  const std::optional<Polynomial> polynomial = as_polynomial(Expression::sum(terms.nonlinear), 2);
  if (!polynomial) return std::nullopt;
  Terms result{terms.constant, terms.linear, quadratic_triangle(*polynomial)};
  for (const auto& [monomial, coefficient] : *polynomial) {
    if (monomial.empty()) result.constant += coefficient;
    if (monomial.size() == 1) result.linear[monomial[0]] += coefficient;
  }
  drop_zero_terms(result.linear);
  return result;
}

void add_to_objective(Problem& problem, const Terms& terms) {
  problem.constant += terms.constant;
  for (const auto& [j, coefficient] : terms.linear) problem.columns[j].cost += coefficient;
  problem.quadratic = terms.quadratic;
  problem.nonlinear = Expression::sum(terms.nonlinear);
}

void add_to_row(Problem& problem, int index, const Terms& terms) {
  Row& row = problem.rows[index];
  row.lower -= terms.constant;
  row.upper -= terms.constant;
  for (const auto& [j, coefficient] : terms.linear)
    problem.matrix.push_back({index, j, coefficient});
  row.quadratic = terms.quadratic;
  row.nonlinear = Expression::sum(terms.nonlinear);
}

}  // namespace lpcircuit
