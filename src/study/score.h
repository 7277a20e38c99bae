// A point's errors against the digital reference.
#pragma once

#include <span>
#include <vector>

#include "lpcircuit/simulate.h"

namespace lpcircuit {

class Scorer {
 public:
  // Keeps both references. With `binary`, an integer column's feasible side is the nearest integer.
  Scorer(const Problem& problem, const Reference& reference, bool unique, bool binary = false);

  [[nodiscard]] Errors errors(std::span<const double> x) const;

  // The block id of the row or bound that x breaks most or, if the objective's error is the
  // greater, of the column that is furthest from the reference.
  [[nodiscard]] std::string worst_block(std::span<const double> x) const;

  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] bool unique() const { return unique_; }
  [[nodiscard]] double objective_unit() const { return objective_unit_; }
  [[nodiscard]] double x_unit() const { return x_unit_; }

  // The distance from x to the feasible side of each row and then of each column's bounds: positive
  // above the upper side, and negative below the lower.
  [[nodiscard]] std::vector<double> distances(std::span<const double> x) const;

 private:
  const Problem& problem_;
  const Reference& reference_;
  bool unique_, binary_;
  std::vector<double> row_norms_;
  double objective_unit_ = 1, x_unit_ = 1, norm_unit_ = 1;
};

// The figure that --accuracy limits.
double worst_error(const Errors& errors);

}  // namespace lpcircuit
