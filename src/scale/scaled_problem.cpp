#include "scale/scaled_problem.h"

namespace lpcircuit {

void ScaledProblem::divide_objective(double divisor) {
  objective_scale *= divisor;
  nonlinear = nonlinear / divisor;
  for (Variable& variable : variables) variable.cost /= divisor;
  for (Entry& entry : quadratic) entry.value /= divisor;
}

void ScaledProblem::widen_variables(const std::vector<double>& factors) {
  for (size_t j = 0; j < variables.size(); ++j) {
    variables[j].scale *= factors[j];
    variables[j].cost *= factors[j];
    variables[j].lower /= factors[j];
    variables[j].upper /= factors[j];
    variables[j].size /= factors[j];
    if (variables[j].start) *variables[j].start /= factors[j];
  }
  std::vector<Expression> stretched;
  const auto stretch = [&](Expression& expression) {
    if (expression.is_zero()) return;
    for (auto j = std::ssize(stretched); j < std::ssize(factors); ++j)
      stretched.push_back(factors[j] * Expression::variable(static_cast<int>(j)));
    expression = expression.substitute(stretched);
  };
  stretch(nonlinear);
  for (Entry& entry : quadratic) entry.value *= factors[entry.row] * factors[entry.column];
  for (Constraint& constraint : constraints) {
    for (Term& term : constraint.terms) term.coefficient *= factors[term.variable];
    stretch(constraint.nonlinear);
  }
}

std::vector<double> ScaledProblem::from_columns(std::span<const double> x) const {
  return mapped(variables, [&](const Variable& own) { return x[own.column] / own.scale; });
}

Datum ScaledProblem::cost(const Variable& variable) const {
  return datum(variable.cost, variable.cost_input, variable.scale / objective_scale);
}

Datum ScaledProblem::datum(double value, int live, double unit) const {
  Datum found{value, value, value};
  if (live < 0) return found;
  for (const auto& [input, per_unit] : slopes[live]) {
    const InputRange& range = inputs[input];
    const double slope = per_unit * unit;
    const double one_end = slope * (range.low - range.nominal);
    const double other_end = slope * (range.high - range.nominal);
    found.low += std::min(one_end, other_end);
    found.high += std::max(one_end, other_end);
    found.slopes.push_back({input, slope});
    found.is_shared = range.is_shared();
  }
  return found;
}

double ScaledProblem::value_at(const Datum& datum, std::span<const double> values) const {
  double value = datum.value;
  for (const auto& [input, slope] : datum.slopes)
    value += slope * (values[input] - inputs[input].nominal);
  return value;
}

double ScaledProblem::value_at_zero(const Datum& datum) const {
  double value = datum.value, size = std::abs(value);
  for (const auto& [input, slope] : datum.slopes) {
    value -= slope * inputs[input].nominal;
    raise_to(size, std::abs(slope * inputs[input].nominal));
  }
  constexpr double round_off = 1e-13;
  return std::abs(value) < round_off * size ? 0 : value;
}

void divide(Constraint& constraint, double divisor) {
  constraint.scale *= divisor;
  constraint.nonlinear = constraint.nonlinear / divisor;
  constraint.lower /= divisor;
  constraint.upper /= divisor;
  for (Term& term : constraint.terms) term.coefficient /= divisor;
}

std::vector<double> quadratic_diagonal(const ScaledProblem& problem) {
  std::vector<double> diagonal(problem.variables.size());
  for (const auto& [i, j, value] : problem.quadratic) {
    if (i == j) diagonal[i] = value;
  }
  return diagonal;
}

std::vector<double> quadratic_row_sums(const ScaledProblem& problem) {
  std::vector<double> sums(problem.variables.size());
  for (const auto& [i, j, value] : problem.quadratic) {
    sums[i] += std::abs(value);
    if (i != j) sums[j] += std::abs(value);
  }
  return sums;
}

std::map<int, Expression> gradient_of(const std::vector<Term>& terms, const Expression& nonlinear) {
  std::map<int, Expression> gradient;
  for (const auto& [j, a] : terms) gradient[j] = a;
  for (const int j : nonlinear.variables()) gradient[j] = gradient[j] + nonlinear.derivative(j);
  return gradient;
}

// The slack keeps a solver's last digits from deciding between two powers.
double power_of_two_above(double value) { return std::exp2(std::ceil(std::log2(value) - 1e-6)); }

}  // namespace lpcircuit
