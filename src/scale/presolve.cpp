#include <algorithm>
#include <cmath>

#include "problem/evaluate.h"
#include "scale/scale.h"

namespace lpcircuit {
namespace {

constexpr int fixed = -1;

// Returns each column's variable.
std::vector<int> keep_columns(const Problem& problem, ScaledProblem& scaled) {
  std::vector<int> variable_of(problem.columns.size(), fixed);
  std::vector<bool> has_live_bound(problem.columns.size());
  for (const InputRange& range : scaled.inputs) {
    for (const auto& [place, slope, base] : range.moves) {
      if (!place.is_row() && (place.lower || place.upper)) has_live_bound[place.index] = true;
    }
  }
  for (int j = 0; j < std::ssize(problem.columns); ++j) {
    const Column& column = problem.columns[j];
    if (column.lower >= column.upper && !has_live_bound[j]) continue;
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

// While every row still has its constraint.
void connect_inputs(const std::vector<int>& variable_of, ScaledProblem& scaled) {
  for (int k = 0; k < std::ssize(scaled.inputs); ++k) {
    for (const InputMove& move : scaled.inputs[k].moves) {
      const InputPlace& place = move.place;
      const auto follow = [&](int& live) {
        if (live < 0) live = static_cast<int>(scaled.slopes.size());
        scaled.slopes.resize(std::max<size_t>(scaled.slopes.size(), live + 1));
        scaled.slopes[live].push_back({k, move.slope});
        return live;
      };
      const auto connect = [&](auto& own) {
        const int live = follow(place.lower ? own.lower_input : own.upper_input);
        if (place.upper) own.upper_input = live;
      };
      if (place.is_row()) {
        connect(scaled.constraints[place.index]);
      } else if (const int j = variable_of[place.index]; j != fixed) {
        if (place.kind == InputPlace::Kind::cost) follow(scaled.variables[j].cost_input);
        if (place.lower || place.upper) connect(scaled.variables[j]);
      }
    }
  }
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
  connect_inputs(variable_of, scaled);
  std::erase_if(constraints, [](const Constraint& constraint) {
    return (constraint.terms.empty() && constraint.nonlinear.variables().empty()) ||
           (std::isinf(constraint.lower) && std::isinf(constraint.upper));
  });
}

// An entry such as cos(pi/2) is next to nothing both in its row and in its column. One that is
// small in its row alone may only be in other units.
void drop_round_off(ScaledProblem& problem) {
  constexpr double round_off = 1e-13;
  std::vector<double> in_column = quadratic_row_sums(problem);
  const std::vector<double> curvatures = in_column;
  double steepest = largest_magnitude(curvatures);
  for (size_t j = 0; j < in_column.size(); ++j) {
    const Variable& variable = problem.variables[j];
    const double ceiling =
        std::max(problem.lower(variable).largest(), problem.upper(variable).largest());
    in_column[j] = std::max({std::sqrt(in_column[j]), std::abs(variable.cost), 1 / ceiling});
    steepest = std::max(steepest, std::abs(variable.cost));
  }
  for (const Constraint& row : problem.constraints) {
    for (const auto& [j, a] : row.terms) in_column[j] = std::max(in_column[j], std::abs(a));
  }
  const auto is_round_off = [&](double value, int j, double in_row) {
    return std::abs(value) < round_off * std::min(in_row, in_column[j]);
  };
  for (Constraint& row : problem.constraints) {
    const double norm = two_norm(row);
    std::erase_if(row.terms, [&](const Term& term) {
      return is_round_off(term.coefficient, term.variable, norm);
    });
  }
  for (int j = 0; j < std::ssize(in_column); ++j) {
    Variable& variable = problem.variables[j];
    if (variable.cost_input < 0 && is_round_off(variable.cost, j, steepest)) variable.cost = 0;
  }
  std::erase_if(problem.quadratic, [&](const Entry& entry) {
    return std::abs(entry.value) <
           round_off * std::sqrt(curvatures[entry.row] * curvatures[entry.column]);
  });
}

}  // namespace

ScaledProblem presolve(const Problem& problem, const std::vector<InputRange>& inputs) {
  ScaledProblem scaled{.inputs = inputs};
  const std::vector<int> variable_of = keep_columns(problem, scaled);
  std::vector<Expression> values;  // Each column as a variable or a constant.
  for (size_t j = 0; j < variable_of.size(); ++j) {
    values.push_back(variable_of[j] == fixed ? problem.columns[j].lower
                                             : Expression::variable(variable_of[j]));
  }
  keep_rows(problem, variable_of, values, scaled);
  drop_round_off(scaled);
  scaled.nonlinear = problem.nonlinear.substitute(values);
  scaled.divide_objective(sense_sign(problem));
  return scaled;
}

}  // namespace lpcircuit
