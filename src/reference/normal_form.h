// The form in which the solvers see a problem, so that their absolute tolerances suit any units.
#pragma once

#include <vector>

#include "lpcircuit/problem.h"
#include "lpcircuit/reference.h"
#include "reference/kkt.h"

namespace lpcircuit::digital {

// Whether no number lies between the limits, even allowing for their rounding.
bool is_empty_interval(double lower, double upper);

// Whether one row or column rules out every point: crossed limits, or an empty row that excludes 0.
bool is_plainly_infeasible(const Problem& problem);

// A minimization without empty or free rows. It is scaled by powers of two, which rounds nothing.
class NormalForm {
 public:
  // `original` must not be plainly infeasible.
  explicit NormalForm(const Problem& original);

  [[nodiscard]] const Problem& problem() const { return problem_; }

  // Between the original's units and these. restore() fills the three vectors only.
  [[nodiscard]] Reference restore(const Point& point) const;
  [[nodiscard]] Point normalize(const Reference& reference) const;

 private:
  void copy_binding_rows(const Problem& original);
  void balance_matrix();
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
