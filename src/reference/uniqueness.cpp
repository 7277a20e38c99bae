#include "reference/uniqueness.h"

#include <cmath>
#include <random>
#include <span>
#include <vector>

#include "reference/directions.h"
#include "reference/kkt.h"
#include "reference/normal_form.h"
#include "reference/simplex.h"

namespace lpcircuit {
namespace digital {
namespace {

// Leaving a limit that has a price would raise the objective.
void hold_priced(std::span<Contact> walls, std::span<const double> multipliers, double noise) {
  for (size_t k = 0; k < walls.size(); ++k) {
    if (std::abs(multipliers[k]) > noise) walls[k] = {.lower = true, .upper = true};
  }
}

// The walls between which the optimal face extends from one of its points.
ActiveSet optimal_face(const Problem& problem, const Point& optimum) {
  ActiveSet walls = active_at(problem, optimum.x, tight_tolerance);
  const double noise = tight_tolerance * gradient_scale(problem, optimum.x);
  hold_priced(walls.rows, optimum.y, noise);
  hold_priced(walls.columns, optimum.z, noise);
  return walls;
}

// A cost that is orthogonal to no direction of interest, and the same on every machine.
std::vector<double> generic_cost(size_t size) {
  std::mt19937 random;
  std::vector<double> cost(size);
  for (double& value : cost) value = 1 + static_cast<double>(random()) / std::mt19937::max();
  return cost;
}

}  // namespace
}  // namespace digital

bool optimizer_is_unique(const Problem& problem, const Reference& reference) {
  if (reference.status != Status::optimal) return false;
  if (problem.columns.empty()) return true;
  const digital::NormalForm form(problem);
  const digital::ActiveSet walls = digital::optimal_face(form.problem(), form.normalize(reference));

  // Any direction within the face lowers either this cost or its negative.
  std::vector<double> cost = digital::generic_cost(problem.columns.size());
  if (flat_descent(form.problem(), walls, cost)) return false;
  for (double& value : cost) value = -value;
  return !flat_descent(form.problem(), walls, cost);
}

}  // namespace lpcircuit
