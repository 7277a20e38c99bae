// A problem as topologies see it: a minimization whose numbers are near one.
#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <vector>

#include "base/ranges.h"
#include "problem/live_inputs.h"

namespace lpcircuit {

struct Term {
  int variable;
  double coefficient;
};

// The user's value is scale times this variable, which stays within about [-1, 1].
struct Variable {
  int column = -1;  // -1 for a variable that lifting added.
  double scale = 1;
  double cost = 0;
  double lower = -infinity;
  double upper = infinity;
  double multiplier_range = 1;  // Of its bounds.
  std::optional<double> start = {};
  bool binary = false;
  // For those that are live, indices into ScaledProblem::slopes. Otherwise -1.
  int cost_input = -1, lower_input = -1, upper_input = -1;
  double size = infinity;  // What the data alone suggest: see estimate_sizes().
  bool is_read = true;     // Otherwise it has no node.
};

// The user's row, less its fixed columns, divided by scale.
struct Constraint {
  int row = -1;  // -1 for a row that lifting added.
  double scale = 1;
  std::vector<Term> terms = {};
  double lower = -infinity;
  double upper = infinity;
  int lower_input = -1, upper_input = -1;  // As in Variable.
  double multiplier_range = 1;
  Expression nonlinear = {};  // Added to the terms.

  [[nodiscard]] bool is_equality() const { return lower == upper && lower_input == upper_input; }
  [[nodiscard]] bool is_live() const { return lower_input >= 0 || upper_input >= 0; }
};

struct Slope {
  int input;
  double per_unit;
};

// A cost, bound or side, which may be an affine function of the live inputs.
struct Datum {
  double value;      // At the inputs' nominal values.
  double low, high;  // Over their ranges.
  std::vector<Slope> slopes = {};
  bool is_shared = false;  // Its inputs are. Otherwise it has at most one, which moves it alone.

  [[nodiscard]] bool is_live() const { return !slopes.empty(); }
  // Magnitudes.
  [[nodiscard]] double largest() const { return std::max(std::abs(low), std::abs(high)); }
  [[nodiscard]] double least() const { return std::max({low, -high, 0.0}); }
};

struct ScaledProblem {
  std::vector<Variable> variables = {};
  std::vector<Constraint> constraints = {};
  std::vector<Entry> quadratic = {};  // Lower triangle.
  // The user's objective is this times ours, plus a constant. Negative for a maximization.
  double objective_scale = 1;
  std::vector<InputRange> inputs = {};
  std::vector<std::vector<Slope>> slopes = {};  // Of each live number, in the user's units.
  Expression nonlinear = {};                    // Added to the objective.
  // Points at which nonlinear signals are sized. The first `anchors` must be within their ranges.
  std::vector<std::vector<double>> samples = {};
  size_t anchors = 0;

  void divide_objective(double divisor);
  // Stretches each variable's range by its factor.
  void widen_variables(const std::vector<double>& factors);
  [[nodiscard]] std::vector<double> from_columns(std::span<const double> x) const;
  [[nodiscard]] Datum cost(const Variable& variable) const;
  // Of a variable or a constraint.
  [[nodiscard]] Datum lower(const auto& own) const {
    return datum(own.lower, own.lower_input, 1 / own.scale);
  }
  [[nodiscard]] Datum upper(const auto& own) const {
    return datum(own.upper, own.upper_input, 1 / own.scale);
  }
  // `unit` is what one of the user's units comes to.
  [[nodiscard]] Datum datum(double value, int live, double unit) const;
  [[nodiscard]] double value_at(const Datum& datum, std::span<const double> values) const;
  [[nodiscard]] double value_at_zero(const Datum& datum) const;  // With all inputs at zero.
};

void divide(Constraint& constraint, double divisor);

inline double two_norm(const Constraint& constraint) {
  return std::sqrt(
      sum_of(constraint.terms, [](const Term& a) { return a.coefficient * a.coefficient; }));
}

std::vector<double> quadratic_diagonal(const ScaledProblem& problem);

// The sum of magnitudes in each row of Q.
std::vector<double> quadratic_row_sums(const ScaledProblem& problem);

double power_of_two_above(double value);

// The derivatives of terms + nonlinear that are not zero, by variable.
std::map<int, Expression> gradient_of(const std::vector<Term>& terms, const Expression& nonlinear);

// A power of two that holds a signal's values at the anchors, and at most other samples.
double signal_range(std::vector<double> values, size_t anchors);

}  // namespace lpcircuit
