// Sends each kind of problem to the method that suits it.
#include <algorithm>
#include <optional>
#include <utility>

#include "lpcircuit/reference.h"
#include "problem/supported.h"
#include "reference/nonconvex/binary.h"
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

}  // namespace lpcircuit
