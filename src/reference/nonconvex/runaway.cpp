// Tells an optimum from a point on the way to infinity.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "problem/evaluate.h"
#include "reference/kkt.h"
#include "reference/nonconvex/descent.h"

namespace lpcircuit::digital {
namespace {

// Along a ray, it is slopes that tell: the gain itself is soon lost in the objective's rounding.
class Ray {
 public:
  Ray(const Problem& problem, const Reference& point, double unit)
      : problem_(problem),
        point_(point),
        unit_(unit),
        sign_(sense_sign(problem)),
        activities_(activities_at(problem, point.x)) {}

  // The largest component of the direction is 1 or -1.
  [[nodiscard]] bool descends_forever(const std::vector<double>& direction) const {
    constexpr double clear_share = 1e-3;
    double reach = 1;
    for (size_t j = 0; j < direction.size(); ++j) {
      if (direction[j] == 0) continue;
      const Column& column = problem_.columns[j];
      if (std::abs(direction[j] > 0 ? column.upper : column.lower) < endless) return false;
      reach = std::max(reach, std::abs(point_.x[j] * direction[j]));
    }
    if (!(last_slope(direction, reach).downhill_share > clear_share)) return false;
    for (double distance = reach / 1024; distance < endless; distance *= 2) {
      const std::vector<double> x = moved(direction, distance);
      const Probe found = probe(x, direction);
      // Parts of a bounded function may overflow, as in exp(x) / (1 + exp(x)).
      if (std::isnan(found.downhill_share) && distance > reach) break;
      if (!(found.downhill_share >= -rounding) || !found.feasible) return false;
      if (loss(x) > rounding * rounding * std::max(unit_, std::abs(point_.objective))) return false;
    }
    return came_downhill(direction, reach);
  }

 private:
  static constexpr double rounding = 1e-6;

  struct Probe {
    double downhill_share = 0;  // Minus the Lagrangian's slope, over the size of its terms.
    bool level = false;         // No term has any slope.
    bool feasible = true;
    bool keeps_priced_rows = true;
  };

  [[nodiscard]] std::vector<double> moved(const std::vector<double>& direction,
                                          double distance) const {
    std::vector<double> x = point_.x;
    for (size_t j = 0; j < x.size(); ++j) x[j] += distance * direction[j];
    clamp_to_bounds(problem_, x);
    return x;
  }

  [[nodiscard]] double loss(const std::vector<double>& x) const {
    return sign_ * (objective_at(problem_, x).total - point_.objective);
  }

  [[nodiscard]] Probe probe(const std::vector<double>& x,
                            const std::vector<double>& direction) const {
    double slope = 0;
    double size = 0;
    const auto add = [&](double term) {
      slope += sign_ * term;
      size += std::abs(term);
    };
    const std::vector<double> gradient = gradient_at(problem_, x);
    for (size_t j = 0; j < x.size(); ++j) {
      if (direction[j] != 0) add(gradient[j] * direction[j]);
    }
    std::vector<double> row_sizes(problem_.rows.size());
    for (const auto& [i, j, value] : jacobian_at(problem_, x)) {
      if (direction[j] == 0) continue;
      if (point_.duals[i] != 0) add(-point_.duals[i] * value * direction[j]);
      if (std::isfinite(value * x[j])) row_sizes[i] += std::abs(value * x[j]);
    }
    Probe found{size == 0 ? 0 : -slope / size, size == 0};
    const std::vector<double> activities = activities_at(problem_, x);
    for (size_t i = 0; i < activities.size(); ++i) {
      const Row& row = problem_.rows[i];
      const double margin = rounding * row_sizes[i];
      if (activities[i] >= std::min(row.lower, activities_[i]) - margin &&
          activities[i] <= std::max(row.upper, activities_[i]) + margin) {
        continue;
      }
      found.feasible = false;
      if (point_.duals[i] != 0) found.keeps_priced_rows = false;
    }
    return found;
  }

  // At the point, or behind it where it has gone so far that the slope underflows.
  [[nodiscard]] Probe last_slope(const std::vector<double>& direction, double reach) const {
    Probe found = probe(point_.x, direction);
    for (double left = reach / 2; found.level && left > 1e-3; left /= 4)
      found = probe(moved(direction, left - reach), direction);
    return found;
  }

  // In y * exp(-x), a y that is zero but for Ipopt's tolerance leaves a slope that means nothing.
  [[nodiscard]] bool came_downhill(const std::vector<double>& direction, double reach) const {
    for (const double share : {0.5, 0.9, 0.999, 0.999999, 1.0, 2.0}) {
      const std::vector<double> x = moved(direction, -share * reach);
      if (loss(x) > rounding * unit_ || !probe(x, direction).keeps_priced_rows) return true;
    }
    return false;
  }

  const Problem& problem_;
  const Reference& point_;
  double unit_;
  double sign_;
  std::vector<double> activities_;
};

}  // namespace

bool runs_away(const Problem& problem, const Reference& point, std::span<const double> last_step,
               double unit) {
  constexpr double smallest_share = 1e-4;  // Of a step. The other columns have arrived.
  constexpr size_t most_columns = 32;
  const Ray ray(problem, point, unit);
  const size_t n = point.x.size();
  std::vector<double> direction(n);
  if (const double longest = largest_magnitude(last_step); longest > 0) {
    for (size_t j = 0; j < n; ++j) {
      if (std::abs(last_step[j]) > smallest_share * longest) direction[j] = last_step[j] / longest;
    }
    if (ray.descends_forever(direction)) return true;
  }
  std::vector<size_t> columns(n);
  std::iota(columns.begin(), columns.end(), 0);
  std::ranges::stable_sort(columns, {}, [&](size_t j) { return -std::abs(last_step[j]); });
  columns.resize(std::min(n, most_columns));
  std::vector<double> prices = gradient_at(problem, point.x);
  for (const auto& [i, j, value] : jacobian_at(problem, point.x))
    prices[j] -= point.duals[i] * value;
  return std::ranges::any_of(columns, [&](size_t j) {
    std::ranges::fill(direction, 0);
    const double downhill = prices[j] == 0 ? point.x[j] : -sense_sign(problem) * prices[j];
    direction[j] = downhill < 0 ? -1 : 1;
    return ray.descends_forever(direction);
  });
}

}  // namespace lpcircuit::digital
