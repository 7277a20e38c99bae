// The Douglas-Rachford flow with ideal amplifiers, for choosing its weights. With B the rows, each
// times the root of its weight, and P = (Q + B'B)^-1:
//
//     w = 2 clip(v) - v,     x = P (B'w - c),     tau v' = 2 (Bx - clip(v))
#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>

#include "testbench/specification.h"
#include "topology/splitting/rows.h"

namespace lpcircuit {

struct SplitProblem {
  SplitProblem(const Specification& spec, double variable_floor);

  ScaledProblem scaled;
  SplitRows split;
  Eigen::MatrixXd quadratic;
  Eigen::SparseMatrix<double, Eigen::RowMajor> rows;

  // The first inequality on that variable alone, which is that of any bounds. -1 if there is none.
  [[nodiscard]] int own_row(int variable) const;

  // (Q + A' diag(weights) A + shift I)^-1.
  [[nodiscard]] Eigen::MatrixXd inverse(const Eigen::VectorXd& weights, double shift = 0) const;
};

struct FlowResult {
  double slowest = 0;  // In units of tau. Beyond the limit, it also tells how far off x is.
  std::vector<double> times = {};  // Of each scenario that was reached.
  // For each row: how much of the slow motion it carries, positive while the row is active.
  Eigen::VectorXd blame = {};
  double steps = 0;

  [[nodiscard]] bool is_slow() const { return slowest > 50; }
};

// Gives the flow the scenarios in turn, from power-on. It stops at the first that takes `limit`.
FlowResult run_flow(const SplitProblem& problem, const Specification& spec,
                    const Eigen::VectorXd& weights, double limit);

// The rows' weights decide how fast the flow is, and do not move its answer.
struct WeightedProblem {
  SplitProblem problem;
  Eigen::VectorXd weights;
  FlowResult flow = {};
};

// The flow is as fast as can be. But where only watched columns are read, it may take up to
// `spare_taus` if that makes them less sensitive to the resistors.
WeightedProblem choose_weights(const Specification& spec, double spare_taus);

}  // namespace lpcircuit
