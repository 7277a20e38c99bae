// The ways in for any smooth problem: each kind goes to the method that suits it.
#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "base/refuse.h"
#include "lpcircuit/reference.h"
#include "problem/evaluate.h"
#include "problem/supported.h"
#include "reference/nonconvex/descent.h"
#include "reference/nonconvex/local.h"
#include "reference/nonconvex/searches.h"
#include "reference/nonconvex/structure.h"
#include "reference/stopwatch.h"

namespace lpcircuit {
namespace digital {
namespace {

std::optional<Reference> solve_relaxed(const Problem& problem) {
  return is_convex_qp(problem) ? solve_reference(problem)
                               : solve_continuous(problem, full_start_count);
}

std::optional<Reference> solve_with_integers(const Problem& original) {
  const Problem problem = with_whole_bounds(original);
  if (has_crossed_limits(problem)) return Reference{.status = Status::infeasible};
  if (open_binaries(problem).empty()) return solve_relaxed(problem);
  std::optional<Reference> answer = solve_binary(problem);
  if (answer) drop_integer_prices(problem, *answer);
  return answer;
}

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

Reference solve_general_reference(const Problem& problem, bool relax) {
  require_general(problem, relax);
  const digital::Stopwatch stopwatch;
  std::optional<Reference> answer = relax || std::ranges::none_of(problem.columns, &Column::integer)
                                        ? digital::solve_relaxed(problem)
                                        : digital::solve_with_integers(problem);
  if (!answer) {
    throw SimulatorError(
        "the reference solver Ipopt converged from none of its starts; the problem may have no "
        "optimizer, or one where a function is not smooth; try other starts or tighter bounds");
  }
  answer->seconds = stopwatch.seconds();
  return std::move(*answer);
}

std::optional<Reference> solve_locally(const Problem& problem) {
  require_well_formed(problem);
  return digital::local_optimum(problem, start_of(problem), digital::Start::cold);
}

std::optional<Reference> refine_locally(const Problem& problem, std::span<const double> x) {
  require_well_formed(problem);
  if (x.size() != problem.columns.size()) {
    refuse({problem.file}, Code::malformed_problem, "the point has {} values for {} columns",
           x.size(), problem.columns.size());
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
