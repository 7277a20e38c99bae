#include "testbench/dual_error.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "problem/evaluate.h"

namespace lpcircuit {
namespace {

constexpr double reference_rounding = 1e-8;  // Relative to the terms that a value is made of.

// The values that a dual or a reduced cost may have, given the sides that hold.
struct Signs {
  double lowest = 0, highest = 0;

  [[nodiscard]] bool is_zero() const { return lowest == highest; }
  [[nodiscard]] double nearest(double price) const { return std::clamp(price, lowest, highest); }
};

Signs signs_at(const Problem& problem, double value, const auto& own, double tolerance) {
  const auto reach = [&](double slack) { return slack <= tolerance ? infinity : 0; };
  const double at_lower = reach(value - own.lower), at_upper = reach(own.upper - value);
  return sense_sign(problem) > 0 ? Signs{-at_upper, at_lower} : Signs{-at_lower, at_upper};
}

// Adds the least change to y that gives A y = b, or comes closest, by conjugate gradients.
void move_onto(std::span<const Entry> a, std::vector<double> b, std::vector<double>& y) {
  constexpr int most_steps = 200;
  const auto square = [](const std::vector<double>& v) {
    return std::inner_product(v.begin(), v.end(), v.begin(), 0.0);
  };
  for (const auto& [k, i, value] : a) b[k] -= value * y[i];
  std::vector<double> direction(y.size());
  double first = 0, last = infinity;
  for (int step = 0; step < most_steps; ++step) {
    std::vector<double> slope(y.size()), image(b.size());
    for (const auto& [k, i, value] : a) slope[i] += value * b[k];
    const double now = square(slope);
    if (step == 0) first = now;
    if (!(now > 1e-16 * first && now > 1e-16 * square(b))) return;
    for (size_t i = 0; i < y.size(); ++i) direction[i] = slope[i] + now / last * direction[i];
    for (const auto& [k, i, value] : a) image[k] += value * direction[i];
    const double length = now / square(image);
    for (size_t i = 0; i < y.size(); ++i) y[i] += length * direction[i];
    for (size_t k = 0; k < b.size(); ++k) b[k] -= length * image[k];
    last = now;
  }
}

// All the duals of one optimizer. It works on forces, which are duals times their rows' largest
// slopes, so that the rows' units do not matter.
class DualSet {
 public:
  // A side holds if x is within `share` of the terms that meet there.
  DualSet(const Problem& problem, std::span<const double> x, double share)
      : jacobian_(jacobian_at(problem, x)),
        gradient_(gradient_at(problem, x)),
        slopes_(problem.rows.size()),
        norms_(x.size()) {
    const double least = std::min(largest_magnitude(x), 1.0);  // The size of a column at zero.
    const auto tolerance = [&](int j) { return share * std::max(std::abs(x[j]), least); };
    std::vector<double> tolerances(slopes_.size());
    for (const auto& [i, j, value] : jacobian_) {
      slopes_[i] = std::max(slopes_[i], std::abs(value));
      tolerances[i] = std::max(tolerances[i], std::abs(value) * tolerance(j));
    }
    const std::vector<double> activities = activities_at(problem, x);
    for (size_t i = 0; i < slopes_.size(); ++i) {
      rows_.push_back(signs_at(problem, activities[i], problem.rows[i], tolerances[i]));
      if (slopes_[i] == 0) slopes_[i] = 1;
    }
    for (auto& [i, j, value] : jacobian_) {
      value /= slopes_[i];
      if (!rows_[i].is_zero()) norms_[j] = std::hypot(norms_[j], value);
    }
    for (int j = 0; j < std::ssize(x); ++j) {
      columns_.push_back(signs_at(problem, x[j], problem.columns[j], tolerance(j)));
      pull_ = std::max({pull_, std::abs(problem.columns[j].cost), std::abs(gradient_[j])});
    }
  }

  // How far the duals are from a member of the set, as they stand or as forces.
  [[nodiscard]] double distance(std::span<const double> duals,
                                std::span<const double> member) const {
    double apart = 0, force_apart = 0, force = 0;
    for (size_t i = 0; i < duals.size(); ++i) {
      apart = std::max(apart, std::abs(duals[i] - member[i]));
      force_apart = std::max(force_apart, std::abs(duals[i] - member[i]) * slopes_[i]);
      force = std::max(force, std::abs(member[i]) * slopes_[i]);
    }
    if (force <= rounding_force()) return std::max(apart, force_apart) / idle_force();
    return std::max(apart / largest_magnitude(member), force_apart / force);
  }

  // The same from a member near them. What that still lacks is added.
  [[nodiscard]] double distance(std::span<const double> duals) const {
    std::vector<double> forces(duals.size());
    for (size_t i = 0; i < duals.size(); ++i) forces[i] = duals[i] * slopes_[i];
    const double lack = move_inside(forces);
    const double force = largest_magnitude(forces);
    for (size_t i = 0; i < duals.size(); ++i) forces[i] /= slopes_[i];
    return distance(duals, forces) + lack / (force > rounding_force() ? force : idle_force());
  }

 private:
  [[nodiscard]] double rounding_force() const { return reference_rounding * pull_; }

  // Stands in where all duals are zero. Costs may only lower it, since Qx can cancel any of them.
  [[nodiscard]] double idle_force() const { return pull_ < 1e-6 ? 1 : std::min(pull_, 1.0); }

  // Balances the columns that no bound holds. A dual or a reduced cost that takes a wrong sign is
  // then held at zero too. Returns the force that is still missing in the end.
  double move_inside(std::vector<double>& forces) const {
    constexpr int most_rounds = 12;
    std::vector<Signs> rows = rows_, columns = columns_;
    for (int round = 1;; ++round) {
      std::vector<Entry> balances;
      std::vector<double> pulls(columns.size());
      for (const auto& [i, j, value] : jacobian_) {
        if (rows[i].is_zero()) {
          forces[i] = 0;
        } else if (columns[j].is_zero() && norms_[j] > 0) {
          balances.push_back({j, i, value / norms_[j]});
          pulls[j] = gradient_[j] / norms_[j];
        }
      }
      move_onto(balances, std::move(pulls), forces);

      bool holds_more = false;
      double lack = 0;
      const auto check = [&](Signs& signs, double price, double norm) {
        const double excess = std::abs(price - signs.nearest(price)) - rounding_force();
        if (excess <= 0 || norm == 0) return;
        lack = std::max(lack, excess / norm);
        holds_more |= !std::exchange(signs, {}).is_zero();
      };
      std::vector<double> reduced_costs = gradient_;
      for (const auto& [i, j, value] : jacobian_) reduced_costs[j] -= value * forces[i];
      for (size_t i = 0; i < rows.size(); ++i) check(rows[i], forces[i], 1);
      for (size_t j = 0; j < columns.size(); ++j) check(columns[j], reduced_costs[j], norms_[j]);
      if (!holds_more || round == most_rounds) return lack;
    }
  }

  std::vector<Entry> jacobian_;  // Over the rows' slopes.
  std::vector<double> gradient_, slopes_;
  std::vector<double> norms_;  // Of each column, within the rows that hold.
  std::vector<Signs> rows_, columns_;
  double pull_ = 0;  // The largest cost or slope of the objective.
};

}  // namespace

bool is_at_another_optimum(const Reference& reference, std::span<const double> x) {
  const double near = 0.05 * std::max(largest_magnitude(reference.x), 1e-2);
  return reference.local && !std::ranges::equal(x, reference.x, [&](double a, double b) {
           return std::abs(a - b) <= near;
         });
}

double dual_error(const Problem& problem, const Reference& reference, std::span<const double> x,
                  std::span<const double> duals) {
  if (!std::ranges::all_of(duals, [](double dual) { return std::isfinite(dual); })) return infinity;
  constexpr double circuit_share = 1e-2;
  if (is_at_another_optimum(reference, x))
    return DualSet(problem, x, circuit_share).distance(duals);
  const DualSet set(problem, reference.x, reference_rounding);
  const double error = set.distance(duals);
  return reference.duals.size() == duals.size()
             ? std::min(error, set.distance(duals, reference.duals))
             : error;
}

}  // namespace lpcircuit
