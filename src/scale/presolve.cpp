#include <cmath>

#include "problem/evaluate.h"
#include "scale/scale.h"

namespace lpcircuit {
namespace {

constexpr int fixed = -1;

// Returns each column's variable.
std::vector<int> keep_columns(const Problem& problem, ScaledProblem& scaled) {
  std::vector<int> variable_of(problem.columns.size(), fixed);
  for (int j = 0; j < std::ssize(problem.columns); ++j) {
    const Column& column = problem.columns[j];
    if (column.lower >= column.upper) continue;
    variable_of[j] = static_cast<int>(scaled.variables.size());
    scaled.variables.push_back({.column = j,
                                .cost = column.cost,
                                .lower = column.lower,
                                .upper = column.upper,
                                .start = column.start});
  }
  for (const auto& [i, j, value] : problem.quadratic) {
    const int first = variable_of[i];
    const int second = variable_of[j];
    if (first != fixed && second != fixed) {
      scaled.quadratic.push_back({first, second, value});
    } else if (first != fixed) {
      scaled.variables[first].cost += value * problem.columns[j].lower;
    } else if (second != fixed) {
      scaled.variables[second].cost += value * problem.columns[i].lower;
    }
  }
  return variable_of;
}

// Each column as a variable or a constant.
std::vector<Expression> column_values(const Problem& problem, const std::vector<int>& variable_of) {
  std::vector<Expression> values;
  for (size_t j = 0; j < variable_of.size(); ++j) {
    values.push_back(variable_of[j] == fixed ? problem.columns[j].lower
                                             : Expression::variable(variable_of[j]));
  }
  return values;
}

void keep_rows(const Problem& problem, const std::vector<int>& variable_of,
               const std::vector<Expression>& values, ScaledProblem& scaled) {
  std::vector<Constraint>& constraints = scaled.constraints;
  for (int i = 0; i < std::ssize(problem.rows); ++i) {
    constraints.push_back({.row = i,
                           .lower = problem.rows[i].lower,
                           .upper = problem.rows[i].upper,
                           .nonlinear = nonlinear_part(problem.rows[i]).substitute(values)});
  }
  for (const auto& [i, j, value] : problem.matrix) {
    if (variable_of[j] == fixed) {
      constraints[i].lower -= value * problem.columns[j].lower;
      constraints[i].upper -= value * problem.columns[j].lower;
    } else if (value != 0) {
      constraints[i].terms.push_back({variable_of[j], value});
    }
  }
  for (int k = 0; k < std::ssize(scaled.inputs); ++k) constraints[scaled.inputs[k].row].input = k;
  std::erase_if(constraints, [](const Constraint& constraint) {
    return (constraint.terms.empty() && constraint.nonlinear.variables().empty()) ||
           (std::isinf(constraint.lower) && std::isinf(constraint.upper));
  });
}

}  // namespace

ScaledProblem presolve(const Problem& problem, const std::vector<InputRange>& inputs) {
  ScaledProblem scaled{.inputs = inputs};
  const std::vector<int> variable_of = keep_columns(problem, scaled);
  const std::vector<Expression> values = column_values(problem, variable_of);
  keep_rows(problem, variable_of, values, scaled);
  scaled.nonlinear = problem.nonlinear.substitute(values);
  scaled.divide_objective(sense_sign(problem));
  return scaled;
}

}  // namespace lpcircuit
