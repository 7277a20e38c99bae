#include "reference/polish.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include "problem/evaluate.h"
#include "problem/sparse_ldl.h"
#include "reference/multipliers.h"
#include "reference/simplex.h"

namespace lpcircuit::digital {
namespace {

constexpr int most_corrections = 25;
constexpr int most_refinements = 50;
constexpr double regularization = 1e-8;
constexpr double contact_tolerance = 1e-10;

template <typename Limits>
double held_value(const Limits& limits, const Contact& contact) {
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
  for (int i = 0; i < std::ssize(face.rows); ++i) {
    entries.push_back({n + i, n + i, face.rows[i].any() ? -regularization / curvature : 1});
  }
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
  for (int refinement = 0; refinement < most_refinements; ++refinement) {
    const std::vector<double> step = factors.solve(face_residual(problem, face, point));
    for (size_t j = 0; j < n; ++j) point.x[j] -= step[j];
    for (size_t i = 0; i < m; ++i) point.y[i] += step[n + i];
    if (largest_magnitude(std::span(step).first(n)) <= 1e-15 * largest_magnitude(point.x)) break;
  }
  if (!std::ranges::all_of(point.x, [](double x) { return std::isfinite(x); })) return std::nullopt;
  point.z = reduced_gradient(problem, point.x, point.y);
  return point;
}

template <typename Limits>
std::vector<Contact> outweighed(const std::vector<Limits>& limits, std::span<const double> values,
                                std::span<const double> multipliers) {
  std::vector<Contact> contacts(limits.size());
  for (size_t k = 0; k < limits.size(); ++k) {
    const bool equality = limits[k].lower == limits[k].upper;
    contacts[k] = {
        equality || (multipliers[k] > 0 && values[k] - limits[k].lower < multipliers[k]),
        equality || (multipliers[k] < 0 && values[k] - limits[k].upper > multipliers[k])};
  }
  return contacts;
}

void add_crossed(std::span<Contact> face, std::span<const Contact> crossed) {
  for (size_t k = 0; k < face.size(); ++k) {
    if (crossed[k].any()) face[k] = crossed[k];
  }
}

void release_pulling(std::span<Contact> face, std::span<const double> multipliers, double noise) {
  for (size_t k = 0; k < face.size(); ++k) {
    if (std::abs(multipliers[k]) > noise && !face[k].admits(multipliers[k])) face[k] = {};
  }
}

}  // namespace

ActiveSet guess_active_set(const Problem& problem, const Point& interior) {
  return {outweighed(problem.rows, activities_at(problem, interior.x), interior.y),
          outweighed(problem.columns, interior.x, interior.z)};
}

std::optional<Point> polish(const Problem& problem, const Point& interior) {
  ActiveSet face = guess_active_set(problem, interior);
  for (int correction = 0; correction < most_corrections; ++correction) {
    std::optional<Point> point = minimize_on_face(problem, face, interior);
    if (!point) break;
    const ActiveSet previous = face;
    if (is_feasible(problem, point->x, contact_tolerance)) {
      clamp_to_bounds(problem, point->x);
      const ActiveSet active = active_at(problem, point->x, contact_tolerance);
      if (auto optimum = with_least_multipliers(problem, active, point->x, tight_tolerance)) {
        return optimum;
      }
    } else {
      const ActiveSet crossed = active_at(problem, point->x, -contact_tolerance);
      add_crossed(face.rows, crossed.rows);
      add_crossed(face.columns, crossed.columns);
    }
    if (face == previous) {
      const double noise = 1e-12 * gradient_scale(problem, point->x);
      release_pulling(face.rows, point->y, noise);
      release_pulling(face.columns, point->z, noise);
    }
    if (face == previous) break;
  }
  return std::nullopt;
}

}  // namespace lpcircuit::digital
