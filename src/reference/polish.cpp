#include "reference/polish.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "problem/evaluate.h"
#include "problem/sparse_ldl.h"
#include "reference/simplex.h"

namespace lpcircuit::digital {
namespace {

constexpr size_t many_columns = 5000;
constexpr int most_steps = 1000;
constexpr int most_refinements = 50;
constexpr double regularization = 1e-7;  // Its square must stay clear of rounding.
constexpr double overshoot_tolerance = 1e-12;
constexpr double contact_tolerance = 1e-10;
constexpr double balance_tolerance = 1e-10;

double held_value(const auto& limits, const Contact& contact) {
  return contact.lower ? limits.lower : limits.upper;
}

// The lower triangle of [Q A'; A 0] for the free columns and the active rows. Regularized, it
// factors even with redundant rows and flat directions. The rest of it is a unit matrix.
std::vector<Entry> face_matrix(const Problem& problem, const ActiveSet& face, double curvature) {
  const int n = static_cast<int>(problem.columns.size());
  const auto is_free = [&](int j) { return !face.columns[j].any(); };
  std::vector<Entry> entries;
  for (const auto& [i, j, value] : problem.quadratic) {
    if (is_free(i) && is_free(j)) entries.push_back({i, j, value});
  }
  for (const auto& [i, j, value] : problem.matrix) {
    if (face.rows[i].any() && is_free(j)) entries.push_back({n + i, j, value});
  }
  for (int j = 0; j < n; ++j)
    entries.push_back({j, j, is_free(j) ? regularization * curvature : 1});
  for (int i = 0; i < std::ssize(face.rows); ++i)
    entries.push_back({n + i, n + i, face.rows[i].any() ? -regularization / curvature : 1});
  return entries;
}

std::vector<double> face_residual(const Problem& problem, const ActiveSet& face,
                                  const Point& point) {
  std::vector<double> residual = reduced_gradient(problem, point.x, point.y);
  for (size_t j = 0; j < residual.size(); ++j) {
    if (face.columns[j].any()) residual[j] = 0;
  }
  const std::vector<double> activities = activities_at(problem, point.x);
  for (size_t i = 0; i < activities.size(); ++i) {
    const Contact& contact = face.rows[i];
    residual.push_back(contact.any() ? activities[i] - held_value(problem.rows[i], contact) : 0);
  }
  return residual;
}

// The geometric mean of Q's diagonal.
double typical_curvature(const Problem& problem) {
  double logarithms = 0;
  int count = 0;
  for (const auto& [i, j, value] : problem.quadratic) {
    if (i != j) continue;
    logarithms += std::log(std::abs(value));
    ++count;
  }
  return std::exp(logarithms / std::max(count, 1));
}

// The minimizer on a face, by iterative refinement. What the face leaves open stays as in `point`.
std::optional<Point> minimize_on_face(const Problem& problem, const ActiveSet& face, Point point) {
  const size_t n = point.x.size();
  const size_t m = point.y.size();
  const SparseLdl factors(static_cast<int>(n + m),
                          face_matrix(problem, face, typical_curvature(problem)));
  if (!factors.succeeded()) return std::nullopt;

  for (size_t j = 0; j < n; ++j) {
    if (face.columns[j].any()) point.x[j] = held_value(problem.columns[j], face.columns[j]);
  }
  for (size_t i = 0; i < m; ++i) {
    if (!face.rows[i].any()) point.y[i] = 0;
  }
  double last_share = infinity;
  for (int refinement = 0; refinement < most_refinements; ++refinement) {
    const std::vector<double> step = factors.solve(face_residual(problem, face, point));
    for (size_t j = 0; j < n; ++j) point.x[j] -= step[j];
    for (size_t i = 0; i < m; ++i) point.y[i] += step[n + i];
    // Rounding may keep the steps above any fixed limit, but then they stop shrinking.
    const double share = largest_magnitude(std::span(step).first(n)) / largest_magnitude(point.x);
    if (!(share > 1e-15) || (share < 1e-12 && share >= std::exchange(last_share, share))) break;
  }
  if (!std::ranges::all_of(point.x, [](double x) { return std::isfinite(x); })) return std::nullopt;
  point.z = reduced_gradient(problem, point.x, point.y);
  return point;
}

std::vector<Contact> outweighed(const auto& limits, std::span<const double> values,
                                std::span<const double> multipliers, double weight) {
  std::vector<Contact> contacts(limits.size());
  for (size_t k = 0; k < limits.size(); ++k) {
    const bool equality = limits[k].lower == limits[k].upper;
    const double reach = weight * multipliers[k];
    contacts[k] = {equality || (reach > 0 && values[k] - limits[k].lower < reach),
                   equality || (reach < 0 && values[k] - limits[k].upper > reach)};
  }
  return contacts;
}

// The limits whose multipliers outweigh their slacks by far. Missing one costs a step, while a
// wrong one can make the face empty.
ActiveSet clearly_active(const Problem& problem, const Point& point) {
  const double weight = 1e-3 * largest_magnitude(point.x) / gradient_scale(problem, point.x);
  return {outweighed(problem.rows, activities_at(problem, point.x), point.y, weight),
          outweighed(problem.columns, point.x, point.z, weight)};
}

// A limit outside the face that a step runs into, after this share of its length.
struct Obstacle {
  double share = 0;
  Contact* slot = nullptr;
  Contact side = {};
};

void find_obstacles(const auto& limits, std::span<const double> from, std::span<const double> to,
                    std::span<const Contact> crossed, std::span<Contact> face,
                    std::vector<Obstacle>& obstacles) {
  for (size_t k = 0; k < limits.size(); ++k) {
    if (face[k].any() || !crossed[k].any()) continue;
    const double limit = held_value(limits[k], crossed[k]);
    const bool starts_inside = crossed[k].lower ? from[k] > limit : from[k] < limit;
    const double share = starts_inside ? (limit - from[k]) / (to[k] - from[k]) : 0;
    obstacles.push_back({share, &face[k], crossed[k]});
  }
}

// Moves x towards the target. If limits stop it on the way, they join the face: returns false.
bool advance(const Problem& problem, ActiveSet& face, std::vector<double>& x,
             const std::vector<double>& target) {
  const ActiveSet crossed = active_at(problem, target, -overshoot_tolerance);
  std::vector<Obstacle> obstacles;
  find_obstacles(problem.rows, activities_at(problem, x), activities_at(problem, target),
                 crossed.rows, face.rows, obstacles);
  find_obstacles(problem.columns, x, target, crossed.columns, face.columns, obstacles);
  if (obstacles.empty()) {
    x = target;
    return true;
  }
  const double share = std::ranges::min(obstacles, {}, &Obstacle::share).share;
  for (const Obstacle& obstacle : obstacles) {
    if (obstacle.share == share) *obstacle.slot = obstacle.side;
  }
  for (size_t j = 0; j < x.size(); ++j) x[j] += share * (target[j] - x[j]);
  return false;
}

// Releases the limit whose multiplier has the wrong sign by the most; false if none has.
bool release_one(ActiveSet& face, const Point& point) {
  Contact* worst = nullptr;
  double worst_pull = 0;
  const auto search = [&](std::span<Contact> contacts, std::span<const double> multipliers) {
    for (size_t k = 0; k < contacts.size(); ++k) {
      const double pull = std::abs(multipliers[k]);
      if (contacts[k].any() && !contacts[k].admits(multipliers[k]) && pull > worst_pull) {
        worst = &contacts[k];
        worst_pull = pull;
      }
    }
  };
  search(face.rows, point.y);
  search(face.columns, point.z);
  if (worst) *worst = {};
  return worst != nullptr;
}

bool is_balanced(const Problem& problem, const Point& point) {
  std::vector<double> rest = reduced_gradient(problem, point.x, point.y);
  for (size_t j = 0; j < rest.size(); ++j) rest[j] -= point.z[j];
  return largest_magnitude(rest) <= balance_tolerance * gradient_scale(problem, point.x);
}

std::optional<Point> certify(const Problem& problem, std::vector<double> x,
                             const std::vector<double>& y, Multipliers multipliers,
                             bool may_search) {
  clamp_to_bounds(problem, x);
  if (!is_feasible(problem, x, contact_tolerance)) return std::nullopt;
  const ActiveSet active = active_at(problem, x, contact_tolerance);
  Point own = complementary_point(problem, active, x, y);
  // The least multipliers take a simplex run. On a large problem, any that balance will do.
  if (x.size() > many_columns && is_balanced(problem, own)) return own;
  const bool is_exact = balances_each_column(problem, own);
  if (is_exact && multipliers == Multipliers::any) return own;
  if (!may_search) return std::nullopt;
  // That run cannot see a term that is small beside the largest cost, and the face's solve can.
  std::optional<Point> least = with_least_multipliers(problem, active, x, balance_tolerance);
  if (is_exact && !(least && balances_each_column(problem, *least))) return own;
  return least;
}

}  // namespace

std::optional<Point> polish(const Problem& problem, Point point, Multipliers multipliers) {
  ActiveSet face = clearly_active(problem, point);
  std::optional<Point> rough;  // Optimal but for terms that are small beside the largest.
  // Nearly dependent limits can take turns on the face for ever, without a fall in the objective.
  std::set<ActiveSet> minimized;
  for (int step = 0; step < most_steps; ++step) {
    const std::optional<Point> target = minimize_on_face(problem, face, point);
    if (!target) break;
    if (!advance(problem, face, point.x, target->x)) continue;
    const bool released = minimized.insert(face).second && release_one(face, *target);
    // A step is far cheaper than a search for other multipliers, unless the steps go on and on.
    const bool may_search = multipliers == Multipliers::least || !released || step > most_steps / 5;
    if (auto optimum = certify(problem, point.x, target->y, multipliers, may_search)) {
      if (point.x.size() > many_columns || balances_each_column(problem, *optimum)) return optimum;
      if (!rough) rough = std::move(optimum);
    }
    if (!released) break;
  }
  return rough;
}

std::optional<Point> with_least_multipliers(const Problem& problem, const ActiveSet& active,
                                            const std::vector<double>& x, double tolerance) {
  // An LP with one row of A'y + z = Qx + c for each column. A multiplier is the difference of two
  // nonnegative variables, one for each limit.
  Problem balance;
  const double scale = gradient_scale(problem, x);
  for (const double slope : gradient_at(problem, x))
    balance.rows.push_back({.lower = slope / scale, .upper = slope / scale});
  const auto add_multiplier = [&](const Contact& contact) {
    balance.columns.push_back({.cost = 1, .upper = contact.lower ? infinity : 0});
    balance.columns.push_back({.cost = 1, .upper = contact.upper ? infinity : 0});
  };
  const auto add_entry = [&](int row, int multiplier, double value) {
    balance.matrix.push_back({row, 2 * multiplier, value});
    balance.matrix.push_back({row, 2 * multiplier + 1, -value});
  };
  const int row_count = static_cast<int>(problem.rows.size());
  for (const Contact& contact : active.rows) add_multiplier(contact);
  for (const Contact& contact : active.columns) add_multiplier(contact);
  for (const auto& [i, j, value] : problem.matrix) add_entry(j, i, value);
  for (int j = 0; j < std::ssize(x); ++j) add_entry(j, row_count + j, 1);

  const std::optional<Point> parts = run_simplex(balance, tolerance).optimum;
  if (!parts) return std::nullopt;
  std::vector<double> y(problem.rows.size());
  for (size_t i = 0; i < y.size(); ++i) y[i] = scale * (parts->x[2 * i] - parts->x[2 * i + 1]);
  return complementary_point(problem, active, x, std::move(y));
}

}  // namespace lpcircuit::digital
