#include "control/digital/planner.h"

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <Eigen/Jacobi>
#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include "lpcircuit/problem.h"
#include "reference/nearby.h"
#include "reference/nonconvex/local.h"
#include "reference/stopwatch.h"

namespace lpcircuit {

using Eigen::MatrixXd, Eigen::VectorXd;

// The dual active-set method of Goldfarb and Idnani (1983), for a strictly convex QP whose costs
// and limits change from one solution to the next. The factors and the last active set are kept.
class ActiveSetSolver {
 public:
  // `excesses` are the columns by which soft limits are passed. Such a limit's multiplier stops at
  // that column's cost, which stands for the column. `sizes` has a size for each column.
  ActiveSetSolver(const Problem& problem, std::span<const int> excesses,
                  std::span<const double> sizes) {
    constexpr size_t most_columns = 600;
    if (problem.quadratic.empty() || problem.columns.size() > most_columns + excesses.size())
      return;
    std::vector<int> place(problem.columns.size());
    for (const int j : excesses) place[j] = -1;
    for (int i = 0; i < std::ssize(problem.rows); ++i) limits_.push_back({.row = i});
    for (int j = 0; j < std::ssize(place); ++j) {
      if (place[j] < 0) continue;
      place[j] = static_cast<int>(columns_.size());
      columns_.push_back(j);
      if (std::isfinite(problem.columns[j].lower) || std::isfinite(problem.columns[j].upper))
        limits_.push_back({.column = j});
    }
    const auto n = std::ssize(columns_);
    hessian_.setZero(n, n);
    for (const auto& [i, j, value] : problem.quadratic)
      hessian_(place[i], place[j]) = hessian_(place[j], place[i]) = value;
    terms_.setZero(n, std::ssize(limits_));
    for (const auto& [i, j, value] : problem.matrix) {
      if (place[j] < 0) limits_[i].excess = j;
      if (place[j] >= 0) terms_(place[j], i) = value;
    }
    for (auto k = std::ssize(problem.rows); k < terms_.cols(); ++k)
      terms_(place[limits_[k].column], k) = 1;
    factor(problem, sizes);
  }

  // False if the optimizer may not be unique, or the problem is too large for dense factors.
  [[nodiscard]] bool suits() const { return cholesky_.size() > 0; }

  // The problem must have the first one's matrices. Empty unless the optimality conditions hold.
  std::optional<std::vector<double>> solve(const Problem& problem) {
    for (Limit& own : limits_) {
      const auto take = [&](const auto& sides) {
        own.lower = sides.lower / own.length;
        own.upper = sides.upper / own.length;
      };
      own.row >= 0 ? take(problem.rows[own.row]) : take(problem.columns[own.column]);
      if (own.excess >= 0) own.price = problem.columns[own.excess].cost * own.length;
    }
    for (int j = 0; j < costs_.size(); ++j) costs_[j] = problem.columns[columns_[j]].cost;
    const auto lower = std::as_const(cholesky_).triangularView<Eigen::Lower>();
    const VectorXd descent = lower.solve(-costs_);
    VectorXd point;
    for (size_t step = 0; step < 100 + 10 * limits_.size(); ++step) {
      if (!step_multipliers(descent, point)) continue;
      if (active_.size() > columns_.size()) break;
      if (const auto [limit, side] = most_violated(point); limit >= 0) {
        activate(limit, side);
        continue;
      }
      if (auto answer = checked(problem, lower.transpose().solve(point))) return answer;
      break;
    }
    active_.clear();
    for (Limit& own : limits_) own.multiplier = own.side = 0;
    return std::nullopt;
  }

 private:
  // A row, or a column's bounds. Its multiplier is positive at the upper limit.
  struct Limit {
    int row = -1, column = -1, excess = -1;
    double size = 0;    // Of its terms.
    double length = 1;  // Of its normal, by which the figures below are scaled.
    double lower = 0, upper = 0, price = infinity, multiplier = 0;
    double side = 0;  // 1 or -1 while it is active. A limit that is passed is not active.
  };

  void factor(const Problem& problem, std::span<const double> sizes) {
    constexpr double least_pivot = 1e-10;  // Of its diagonal entry. Below it, x loses its digits.
    const auto n = hessian_.rows();
    VectorXd size(n);
    for (int j = 0; j < n; ++j) size[j] = sizes[columns_[j]];
    const double curvature = hessian_.diagonal().cwiseProduct(size.cwiseAbs2()).maxCoeff();
    for (int k = 0; k < terms_.cols(); ++k) {
      Limit& own = limits_[k];
      own.size = terms_.col(k).cwiseAbs().dot(size);
      // An equality's square is constant where it holds, and gives its columns a curvature.
      if (own.row >= 0 && own.size > 0 && problem.rows[k].lower == problem.rows[k].upper)
        hessian_.noalias() +=
            curvature / (own.size * own.size) * terms_.col(k) * terms_.col(k).transpose();
    }
    const Eigen::LLT<MatrixXd> factors(hessian_);
    const VectorXd pivots = factors.matrixLLT().diagonal().cwiseAbs2();
    if (factors.info() != Eigen::Success ||
        !(pivots.array() > least_pivot * hessian_.diagonal().array()).all())
      return;
    cholesky_ = factors.matrixL();
    normals_ = terms_;
    if (normals_.size() > 0) factors.matrixL().solveInPlace(normals_);
    for (int k = 0; k < normals_.cols(); ++k) {
      if (limits_[k].size > 0) normals_.col(k) /= limits_[k].length = normals_.col(k).norm();
    }
    costs_.resize(n);
    basis_.setZero(n, n + 1);
    triangle_.setZero(n + 1, n + 1);
  }

  // A normal that depends on the others gets a tiny pivot, so that the next step releases one.
  void activate(int limit, double side) {
    constexpr double least_pivot = 1e-13;
    const auto k = std::ssize(active_);
    VectorXd rest = normals_.col(limit);
    triangle_.col(k).setZero();
    for (int pass = 0; pass < 2; ++pass) {
      const VectorXd shares = basis_.leftCols(k).transpose() * rest;
      rest.noalias() -= basis_.leftCols(k) * shares;
      triangle_.col(k).head(k) += shares;
    }
    basis_.col(k) = rest / (triangle_(k, k) = std::max(rest.norm(), least_pivot));
    active_.push_back(limit);
    limits_[limit].side = side;
  }

  void release(int place) {
    limits_[active_[place]].side = 0;
    active_.erase(active_.begin() + place);
    const auto count = std::ssize(active_);
    for (int k = place; k < count; ++k) triangle_.col(k) = triangle_.col(k + 1);
    for (int k = place; k < count; ++k) {
      Eigen::JacobiRotation<double> rotation;
      rotation.makeGivens(triangle_(k, k), triangle_(k + 1, k));
      triangle_.middleCols(k, count - k).applyOnTheLeft(k, k + 1, rotation.adjoint());
      basis_.applyOnTheRight(k, k + 1, rotation);
    }
  }

  // Toward those with which the active limits hold exactly, and `point` is where they do. False if
  // a multiplier reaches zero or its price on the way, which releases its limit.
  bool step_multipliers(const VectorXd& descent, VectorXd& point) {
    const auto count = static_cast<int>(active_.size());
    point = descent;
    for (int k = 0; k < std::ssize(limits_); ++k) {
      const Limit& own = limits_[k];
      if (own.side == 0 && own.multiplier != 0) point -= own.multiplier * normals_.col(k);
    }
    VectorXd goal(count);
    for (int k = 0; k < count; ++k) {
      const Limit& own = limits_[active_[k]];
      goal[k] = own.side > 0 ? own.upper : own.lower;
    }
    const auto triangle =
        std::as_const(triangle_).topLeftCorner(count, count).triangularView<Eigen::Upper>();
    triangle.transpose().solveInPlace(goal);
    goal = basis_.leftCols(count).transpose() * point - goal;
    point.noalias() -= basis_.leftCols(count) * goal;
    triangle.solveInPlace(goal);

    double share = 1, stop = 0;
    int first = -1;
    for (int k = 0; k < count; ++k) {
      const Limit& own = limits_[active_[k]];
      const double other_end = own.lower == own.upper ? own.price : 0;
      const double allowed = own.side * std::clamp(own.side * goal[k], -other_end, own.price);
      const double reach = (allowed - own.multiplier) / (goal[k] - own.multiplier);
      if (allowed != goal[k] && reach <= share)
        std::tie(share, stop, first) = std::tuple(reach, allowed, k);
    }
    for (int k = 0; k < count; ++k) {
      double& multiplier = limits_[active_[k]].multiplier;
      multiplier = k == first ? stop : multiplier + share * (goal[k] - multiplier);
    }
    if (first >= 0) release(first);
    return first < 0;
  }

  // With its side. That may also be a soft limit that is paid for, but no longer passed.
  [[nodiscard]] std::pair<int, double> most_violated(const VectorXd& point) const {
    constexpr double tolerance = 1e-11;
    const VectorXd values = normals_.transpose() * point;
    std::pair<int, double> worst = {-1, 0};
    double most = 0;
    for (int k = 0; k < values.size(); ++k) {
      const Limit& own = limits_[k];
      const bool is_paid = own.multiplier != 0;
      const double side = (is_paid ? own.multiplier > 0 : values[k] > own.upper) ? 1 : -1;
      const double past = side > 0 ? values[k] - own.upper : own.lower - values[k];
      const double violation = is_paid ? -past : past;
      if (own.side != 0 || violation <= most || violation * own.length <= tolerance * own.size)
        continue;
      most = violation;
      worst = {k, side};
    }
    return worst;
  }

  // The optimality conditions, in the problem's own terms.
  [[nodiscard]] std::optional<std::vector<double>> checked(const Problem& problem,
                                                           const VectorXd& x) const {
    constexpr double tolerance = 1e-9;
    std::vector<double> answer(problem.columns.size());
    VectorXd gradient = hessian_ * x + costs_;
    VectorXd scale = hessian_.diagonal().cwiseProduct(x).cwiseAbs() + costs_.cwiseAbs();
    const VectorXd values = terms_.transpose() * x;
    for (int k = 0; k < values.size(); ++k) {
      const Limit& own = limits_[k];
      const double over = values[k] - own.upper * own.length;
      const double under = own.lower * own.length - values[k];
      const double slack = tolerance * std::max(own.size, std::abs(values[k]));
      const bool is_passed = std::max(over, under) > slack;
      if (is_passed && std::abs(own.multiplier) != own.price) return std::nullopt;
      if (is_passed) answer[own.excess] = std::max(over, under);
      if (own.multiplier == 0) continue;
      if (!((own.multiplier > 0 ? over : under) >= -slack)) return std::nullopt;
      gradient += own.multiplier / own.length * terms_.col(k);
      scale += std::abs(own.multiplier) / own.length * terms_.col(k).cwiseAbs();
    }
    const VectorXd weights = hessian_.diagonal().cwiseSqrt().cwiseInverse();
    if (!(gradient.cwiseProduct(weights).norm() <= tolerance * scale.cwiseProduct(weights).norm()))
      return std::nullopt;
    for (int j = 0; j < x.size(); ++j) {
      const Column& column = problem.columns[columns_[j]];
      answer[columns_[j]] = std::clamp(x[j], column.lower, column.upper);
    }
    return answer;
  }

  std::vector<int> columns_;  // All but the excesses.
  std::vector<Limit> limits_;
  MatrixXd hessian_, terms_;  // The terms have a column for each limit.
  VectorXd costs_;
  // With the Hessian as L L', the method works on L'x, in which the cost is a plain distance.
  MatrixXd cholesky_, normals_;
  std::vector<int> active_;
  MatrixXd basis_, triangle_;  // The QR factors of the active limits' normals.
};

Planner::Planner(const Horizon& horizon) : horizon_(horizon), problem_(horizon.problem()) {
  if (!horizon.is_linear()) return;
  const digital::Stopwatch stopwatch;
  solver_ = std::make_shared<ActiveSetSolver>(problem_, horizon.excesses(), horizon.column_sizes());
  if (!solver_->suits()) solver_.reset();
  seconds_ = stopwatch.seconds();
}

const Reference& Planner::plan(std::span<const double> parameters) {
  horizon_.set_feeds(horizon_.feed_values(parameters), problem_);
  const digital::Stopwatch stopwatch;
  std::optional<std::vector<double>> x = solver_ ? solver_->solve(problem_) : std::nullopt;
  if (!x) ++fallbacks_;
  last_ = x ? Reference{.status = Status::optimal, .x = std::move(*x)} : solve_by_reference();
  seconds_ += stopwatch.seconds();
  return last_;
}

Reference Planner::solve_by_reference() const {
  if (!horizon_.is_linear()) {
    Problem warm = problem_;
    for (size_t j = 0; j < last_.x.size(); ++j) warm.columns[j].start = last_.x[j];
    std::optional<Reference> plan = solve_locally(warm);
    if (!plan && !last_.x.empty()) plan = solve_locally(problem_);
    return plan.value_or(Reference());
  }
  try {
    // The active-set solver's plans have no multipliers to start from.
    return solve_reference_sized(problem_, horizon_.column_sizes(),
                                 last_.reduced_costs.empty() ? Reference() : last_,
                                 digital::Multipliers::any);
  } catch (const SimulatorError&) {
    return {.status = Status::unsettled};
  }
}

}  // namespace lpcircuit
