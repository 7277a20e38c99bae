// The digital answers to one problem at many values of its live inputs.
#pragma once

#include "problem/live_inputs.h"
#include "testbench/specification.h"

namespace lpcircuit {

class InstanceSolver {
 public:
  InstanceSolver(Problem problem, std::vector<InputRange> ranges,
                 std::vector<double> column_sizes = {});

  // Starts from the last answer, which is quick for instances that are alike.
  const Reference& solve(std::span<const double> values);

  [[nodiscard]] const Problem& problem() const { return problem_; }  // At the last values.
  [[nodiscard]] const std::vector<InputRange>& ranges() const { return ranges_; }

 private:
  Problem problem_;
  std::vector<InputRange> ranges_;
  std::vector<double> column_sizes_;
  bool convex_qp_;
  Reference last_;
};

// Looks inside the inputs' ranges for the largest variables and multipliers. The answers come in
// the order of the search, and some may have no optimizer.
std::vector<Solution> search_input_ranges(InstanceSolver& solver, size_t most_solves);

}  // namespace lpcircuit
