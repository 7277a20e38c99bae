#include "reference/nonconvex/local.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "problem/evaluate.h"
#include "problem/supported.h"
#include "reference/nonconvex/binary.h"
#include "reference/nonconvex/descent.h"
#include "reference/nonconvex/searches.h"
#include "reference/nonconvex/structure.h"
#include "reference/stopwatch.h"

namespace lpcircuit {
namespace digital {
namespace {

std::optional<Reference> local_optimum(const Problem& problem, std::vector<double> x, Start start) {
  constexpr int probe_count = 4;
  const Stopwatch stopwatch;
  if (has_crossed_limits(problem)) return std::nullopt;
  const SmoothModel model = smooth_model(problem, scattered_starts(problem, x, probe_count));
  Descent descent = descend(problem, model, std::move(x), start);
  if (descent.ending != Ending::optimal) return std::nullopt;
  descent.optimum.seconds = stopwatch.seconds();
  return std::move(descent.optimum);
}

}  // namespace
}  // namespace digital

std::optional<Reference> solve_locally(const Problem& problem) {
  require_well_formed(problem);
  return digital::local_optimum(problem, start_of(problem), digital::Start::cold);
}

std::optional<Reference> refine_locally(const Problem& problem, std::span<const double> x) {
  require_well_formed(problem);
  if (x.size() != problem.columns.size()) {
    throw InputError(
        DiagnosticCode::malformed_problem,
        fmt::format("the point has {} values for {} columns", x.size(), problem.columns.size()),
        problem.file);
  }
  if (!std::ranges::all_of(x, [](double value) { return std::isfinite(value); }))
    return std::nullopt;
  const Problem whole = digital::with_whole_bounds(problem);
  if (digital::has_crossed_limits(whole)) return std::nullopt;
  std::optional<Reference> optimum = digital::local_optimum(
      digital::with_integers_fixed(whole, x), {x.begin(), x.end()}, digital::Start::warm);
  if (optimum) digital::drop_integer_prices(problem, *optimum);
  return optimum;
}

}  // namespace lpcircuit
