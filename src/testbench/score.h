// A point's errors against the digital reference.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "lpcircuit/simulate.h"
#include "testbench/testbench.h"

namespace lpcircuit {

// What an answer must meet to be optimal.
struct Accuracy {
  double error;  // Of the objective and the constraints: see worst_error().
  std::optional<double> solution = {};

  // What refinement's own residual must meet. Near a minimum, x is off by the root of the
  // objective.
  [[nodiscard]] double residual() const {
    return solution ? std::min(error, *solution * *solution) : error;
  }
  // The largest error over its limit.
  [[nodiscard]] double excess(const Errors& errors) const;
};

// The design's, unless the options replace it.
Accuracy accuracy_of(const CompileOptions& compiled, const SimulateOptions& options = {});

class Scorer {
 public:
  // Keeps both references. With `binary`, an integer column's feasible side is the nearest integer.
  Scorer(const Problem& problem, const Reference& reference, bool unique, bool binary = false);

  [[nodiscard]] Errors errors(std::span<const double> x) const;

  // The block of the row or bound that x breaks most or, if the objective's error is the
  // greater, of the column that is furthest from the reference.
  [[nodiscard]] BlockId worst_block(std::span<const double> x) const;
  [[nodiscard]] BlockId furthest_column(std::span<const double> x) const;

  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] bool unique() const { return unique_; }
  [[nodiscard]] double objective_unit() const { return objective_unit_; }
  [[nodiscard]] double x_unit() const { return x_unit_; }

  // The distance from x to the feasible side of each row and then of each column's bounds: positive
  // above the upper side, and negative below the lower.
  [[nodiscard]] std::vector<double> distances(std::span<const double> x) const;

 private:
  // Those distances over the size of each one's own row or bound, or zero if it has none.
  [[nodiscard]] std::vector<double> own_shares(std::vector<double> distances) const;

  const Problem& problem_;
  const Reference& reference_;
  bool unique_, binary_;
  std::vector<double> row_norms_;
  std::vector<double> largest_terms_;  // Of each row, at the reference.
  double objective_unit_ = 1, x_unit_ = 1, norm_unit_ = 1;
};

// Whether the answer has moved by less than a tenth of the accuracy in the trace's second half.
bool is_flat_enough(const Testbench& testbench, const Scorer& scorer, double accuracy,
                    const Trace& trace);

// A row or bound may be broken by this many times the accuracy, over its own size.
inline constexpr double row_allowance = 10;

// The figure that --accuracy limits.
double worst_error(const Errors& errors);

}  // namespace lpcircuit
