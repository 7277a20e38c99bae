// A nonlinear problem as Ipopt needs it: a minimization over the columns that are not fixed and the
// rows that depend on them, with sparse first and second derivatives.
#pragma once

#include <span>
#include <vector>

#include "lpcircuit/problem.h"

namespace lpcircuit::digital {

// The objective or a row, as a function of all columns. The solver sees `factor` times it.
struct SmoothFunction {
  // Second derivatives, by the positions of free columns, in the lower triangle. Those at one
  // position add up.
  struct Curvature {
    int row = 0;
    int column = 0;
    Expression value = {};
  };

  int row = -1;  // In the problem; -1 for the objective.
  Expression expression = {};
  double factor = 1;
  std::vector<int> columns = {};       // All that it depends on.
  std::vector<int> free_columns = {};  // Those of them that are not fixed.
  std::vector<Curvature> curvatures = {};
};

struct SmoothModel {
  std::vector<int> free_columns = {};
  std::vector<int> positions = {};  // Of each column among the free ones; -1 if it is fixed.
  SmoothFunction objective = {};    // Without the problem's constant.
  std::vector<SmoothFunction> rows = {};
  std::vector<SmoothFunction> constant_rows = {};
};

// Ipopt scales steep functions down, but takes flat ones for solved. So those that are flat at all
// of the `probes` are scaled up. Throws InputError if the derivatives are too large to hold.
SmoothModel smooth_model(const Problem& problem, std::span<const std::vector<double>> probes);

}  // namespace lpcircuit::digital
