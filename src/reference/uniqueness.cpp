#include "reference/uniqueness.h"

#include <random>
#include <utility>

#include "problem/supported.h"
#include "reference/directions.h"
#include "reference/kkt.h"
#include "reference/normal_form.h"
#include "reference/stand_ins.h"

namespace lpcircuit {
namespace digital {
namespace {

// Small prices must not pass for zero, so an uneven balanced form gives way to a more even one.
NormalForm evenest_form(const Problem& problem) {
  NormalForm best(problem, Scaling::balanced);
  for (const Scaling scaling : {Scaling::dominant, Scaling::rows}) {
    if (best.spread() <= moderate_spread) break;
    if (NormalForm form(problem, scaling); form.spread() < best.spread()) best = std::move(form);
  }
  return best;
}

}  // namespace
}  // namespace digital

bool optimizer_is_unique(const Problem& problem, const Reference& reference) {
  if (reference.status != Status::optimal || reference.local || !is_convex_qp(problem))
    return false;
  if (problem.columns.empty()) return true;
  const digital::NormalForm form = digital::evenest_form(digital::without_round_off(problem));
  const digital::ActiveSet walls = optimal_face(form.problem(), form.normalize(reference));

  // This cost is orthogonal to no direction of interest, and the same on every machine. So any
  // direction within the face lowers either it or its negative.
  std::mt19937 random;
  std::vector<double> cost(problem.columns.size());
  for (double& value : cost) value = 1 + static_cast<double>(random()) / std::mt19937::max();
  try {
    if (flat_descent(form.problem(), walls, cost)) return false;
    for (double& value : cost) value = -value;
    return !flat_descent(form.problem(), walls, cost);
  } catch (const SimulatorError&) {
    return false;  // Not known to be unique.
  }
}

}  // namespace lpcircuit
