// The form in which the solvers see a problem, so that their absolute tolerances suit any units.
#pragma once

#include <span>
#include <vector>

#include "lpcircuit/problem.h"
#include "lpcircuit/reference.h"
#include "reference/kkt.h"

namespace lpcircuit::digital {

// Whether no number lies between the limits, even allowing for their rounding.
bool is_empty_interval(double lower, double upper);

// Whether one row or column rules out every point: crossed limits, or an empty row that excludes 0.
bool is_plainly_infeasible(const Problem& problem);

// The largest magnitude among each row's entries.
std::vector<double> largest_in_rows(const Problem& problem);

// No one scaling suits every problem: a small entry may tell of a small unit, or of a term that
// hardly matters.
enum class Scaling {
  balanced,  // Each row's and column's entries get a geometric mean of 1.
  dominant,  // The same for the entries that are not small in their rows.
  rows,      // Each row's largest entry becomes 1, and the columns keep their proportions.
  none,      // The matrix stays as it is.
};

// Up to this spread, nothing in a form is small enough to hide in the solvers' tolerances.
inline constexpr double moderate_spread = 1e6;

// A minimization without empty or free rows. It is scaled by powers of two, which rounds nothing.
class NormalForm {
 public:
  // `original` must not be plainly infeasible.
  NormalForm(const Problem& original, Scaling scaling);
  // Measures each column by its size at x, and each row by its largest term.
  NormalForm(const Problem& original, std::span<const double> x);
  // Divides each column by its size, each row by its largest term, and the objective by its largest
  // curvature, or else cost. These are no powers of two, so that no trace of the units is left.
  static NormalForm sized(const Problem& original, std::span<const double> column_sizes);

  [[nodiscard]] const Problem& problem() const { return problem_; }

  // The widest ratio of two entries, two costs or two limits.
  [[nodiscard]] double spread() const;

  // Between the original's units and these. restore() gives an optimum without its objective.
  [[nodiscard]] Reference restore(const Point& point) const;
  [[nodiscard]] Point normalize(const Reference& reference) const;

 private:
  explicit NormalForm(const Problem& original);
  void balance_matrix(double smallest_share);
  void equilibrate_rows();
  void scale_matrix();
  void scale_variables();
  void scale_objective();
  void scale_row_limits(size_t row, double factor);
  void scale_column_limits(size_t column, double unit);

  Problem problem_;
  size_t original_row_count_;
  std::vector<int> original_rows_;
  std::vector<double> row_factors_;   // This row = factor * the original.
  std::vector<double> column_units_;  // The original x = unit * this x.
  double objective_factor_;           // This objective = factor * the original.
};

}  // namespace lpcircuit::digital
