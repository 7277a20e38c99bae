// The dual active-set method of Goldfarb and Idnani (1983), for a strictly convex QP whose costs
// and limits change from one solution to the next. The factors and the last active set are kept.
#pragma once

#include <Eigen/Core>
#include <optional>
#include <span>
#include <vector>

#include "lpcircuit/problem.h"

namespace lpcircuit {

class ActiveSetSolver {
 public:
  // `excesses` are the columns by which soft limits are passed. Such a limit's multiplier stops at
  // that column's cost, which stands for the column. `sizes` has a size for each column.
  ActiveSetSolver(const Problem& problem, std::span<const int> excesses,
                  std::span<const double> sizes);

  // False if the optimizer may not be unique, or the problem is too large for dense factors.
  [[nodiscard]] bool suits() const { return cholesky_.size() > 0; }

  // The problem must have the first one's matrices. Empty unless the optimality conditions hold.
  std::optional<std::vector<double>> solve(const Problem& problem);

 private:
  // A row, or a column's bounds. Its multiplier is positive at the upper limit.
  struct Limit {
    int row = -1, column = -1, excess = -1;
    double size = 0;    // Of its terms.
    double length = 1;  // Of its normal, by which the figures below are scaled.
    double lower = 0, upper = 0, price = infinity, multiplier = 0;
    double side = 0;  // 1 or -1 while it is active. A limit that is passed is not active.
  };

  void factor(const Problem& problem, std::span<const double> sizes);
  void activate(int limit, double side);
  void release(int place);
  bool step_multipliers(const Eigen::VectorXd& descent, Eigen::VectorXd& point);
  [[nodiscard]] std::pair<int, double> most_violated(const Eigen::VectorXd& point) const;
  [[nodiscard]] std::optional<std::vector<double>> checked(const Problem& problem,
                                                           const Eigen::VectorXd& x) const;

  std::vector<int> columns_;  // All but the excesses.
  std::vector<Limit> limits_;
  Eigen::MatrixXd hessian_, terms_;  // The terms have a column for each limit.
  Eigen::VectorXd costs_;
  // With the Hessian as L L', the method works on L'x, in which the cost is a plain distance.
  Eigen::MatrixXd cholesky_, normals_;
  std::vector<int> active_;
  Eigen::MatrixXd basis_, triangle_;  // The QR factors of the active limits' normals.
};

}  // namespace lpcircuit
