#include "compile/local_optima.h"

#include <cmath>

#include "compile/validate.h"
#include "problem/evaluate.h"
#include "reference/nonconvex/local.h"
#include "reference/uniqueness.h"
#include "testbench/testbench.h"

namespace lpcircuit {

bool has_unique_optimizer(const Design& design) {
  if (design.rig && testbench_of(design).unique) return *testbench_of(design).unique;
  return !has_binaries(design.problem, design.options) &&
         optimizer_is_unique(design.problem, design.reference);
}

std::optional<Reference> nearby_optimum(const Design& design, const std::vector<double>& x) {
  Problem problem = design.problem;
  for (Column& column : problem.columns) column.integer &= !design.options.relax;
  return refine_locally(problem, x);
}

bool improve_reference(Design& design, const std::vector<double>& x) {
  Reference& reference = design.reference;
  if (!reference.local || x.size() != design.problem.columns.size()) return false;
  std::optional<Reference> nearby = nearby_optimum(design, x);
  if (!nearby) return false;
  const double gain = sense_sign(design.problem) * (reference.objective - nearby->objective);
  if (reference.status == Status::optimal && gain <= 1e-6 * (1 + std::abs(reference.objective)))
    return false;
  nearby->seconds += reference.seconds;
  nearby->local = true;
  reference = std::move(*nearby);
  return true;
}

}  // namespace lpcircuit
