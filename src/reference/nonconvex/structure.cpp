#include "reference/nonconvex/structure.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "problem/evaluate.h"
#include "problem/polynomial.h"
#include "problem/supported.h"
#include "problem/terms.h"
#include "reference/normal_form.h"

namespace lpcircuit::digital {
namespace {

Terms simplest_terms(const Expression& expression) {
  Terms terms = split_terms(expression);
  const auto is_finite = [](const auto& term) { return std::isfinite(term.second); };
  // A function that the fixed columns leave undefined must not pass for a linear one.
  if (!std::isfinite(terms.constant) || !std::ranges::all_of(terms.linear, is_finite))
    return {.nonlinear = {expression}};
  std::vector<Expression> quadratic;
  std::vector<Expression> rest;
  for (const Expression& term : terms.nonlinear)
    (as_polynomial(term, 2) ? quadratic : rest).push_back(term);
  std::optional<Terms> expanded =
      multiplied_out(Terms{terms.constant, terms.linear, {}, quadratic});
  if (!expanded) return terms;
  expanded->nonlinear = std::move(rest);
  return std::move(*expanded);
}

}  // namespace

Problem multiplied_out(const Problem& problem) {
  std::vector<Expression> values;
  for (int j = 0; j < std::ssize(problem.columns); ++j) {
    const Column& column = problem.columns[j];
    values.push_back(is_fixed(column) ? column.lower : Expression::variable(j));
  }
  Problem result = problem;
  add_to_objective(
      result,
      simplest_terms((quadratic_form(problem.quadratic) + problem.nonlinear).substitute(values)));

  std::vector<std::vector<Expression>> linear_terms(problem.rows.size());
  result.matrix.clear();
  for (const Entry& entry : problem.matrix) {
    if (is_linear(problem.rows[entry.row])) {
      result.matrix.push_back(entry);
    } else {
      linear_terms[entry.row].push_back(entry.value * Expression::variable(entry.column));
    }
  }
  for (int i = 0; i < std::ssize(problem.rows); ++i) {
    if (is_linear(problem.rows[i])) continue;
    add_to_row(result, i,
               simplest_terms(Expression::sum(linear_terms[i]) +
                              nonlinear_part(problem.rows[i]).substitute(values)));
  }
  return result;
}

bool is_convex_quadratic(const Problem& problem) {
  const auto is_convex = [](const Row& row) {
    return (row.upper == infinity || is_convex_form(row.quadratic, 1)) &&
           (row.lower == -infinity || is_convex_form(row.quadratic, -1));
  };
  return !has_expressions(problem) && is_convex_form(problem.quadratic, sense_sign(problem)) &&
         std::ranges::all_of(problem.rows, is_convex);
}

bool has_crossed_limits(const Problem& problem) {
  const auto is_crossed = [](const auto& limits) {
    return is_empty_interval(limits.lower, limits.upper);
  };
  return std::ranges::any_of(problem.rows, is_crossed) ||
         std::ranges::any_of(problem.columns, is_crossed);
}

}  // namespace lpcircuit::digital
