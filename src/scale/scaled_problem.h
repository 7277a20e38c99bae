// A problem as topologies see it: a minimization whose numbers are near one.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "lpcircuit/problem.h"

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
  double size = infinity;  // What the data alone suggest: see estimate_sizes().
};

// The user's row, less its fixed columns, divided by scale.
struct Constraint {
  int row = -1;  // -1 for a row that lifting added.
  double scale = 1;
  std::vector<Term> terms = {};
  double lower = -infinity;
  double upper = infinity;
  int input = -1;  // Index of the live input that moves the finite sides, or -1.
  double multiplier_range = 1;
  Expression nonlinear = {};  // Added to the terms.

  [[nodiscard]] bool is_equality() const { return lower == upper; }
};

// A right-hand side that may move, in the user's units.
struct InputRange {
  int row;
  double nominal, low, high;
};

struct ScaledProblem {
  std::vector<Variable> variables = {};
  std::vector<Constraint> constraints = {};
  std::vector<Entry> quadratic = {};  // Lower triangle.
  // The user's objective is this times ours, plus a constant. Negative for a maximization.
  double objective_scale = 1;
  std::vector<InputRange> inputs = {};
  Expression nonlinear = {};  // Added to the objective.
  // Points at which nonlinear signals are sized. The first `anchors` must be within their ranges.
  std::vector<std::vector<double>> samples = {};
  size_t anchors = 0;

  void divide_objective(double divisor);
  // Stretches each variable's range by its factor.
  void widen_variables(const std::vector<double>& factors);
  // The largest magnitude that a finite side of the constraint takes as its input moves.
  [[nodiscard]] double reach(const Constraint& constraint, double side) const;
};

void divide(Constraint& constraint, double divisor);

double two_norm(const Constraint& constraint);

// The sum of magnitudes in each row of Q.
std::vector<double> quadratic_row_sums(const ScaledProblem& problem);

double power_of_two_above(double value);

// The derivatives of terms + nonlinear that are not zero, by variable.
std::map<int, Expression> gradient_of(const std::vector<Term>& terms, const Expression& nonlinear);

// A power of two that holds a signal's values at the anchors, and at most other samples.
double signal_range(std::vector<double> values, size_t anchors);

}  // namespace lpcircuit
