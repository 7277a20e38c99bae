#include "reference/nonconvex/searches.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "problem/evaluate.h"
#include "reference/nonconvex/binary.h"

namespace lpcircuit::digital {
namespace {

struct Fixing {
  int column = 0;
  double value = 0;
};

Problem with_fixings(Problem problem, const std::vector<Fixing>& fixings) {
  for (const auto& [j, value] : fixings)
    problem.columns[j].lower = problem.columns[j].upper = value;
  return problem;
}

double fraction(double value) { return std::abs(value - std::round(value)); }

}  // namespace

std::optional<Reference> branch_and_bound(const Problem& problem, int node_limit) {
  constexpr double nearly_whole = 1e-6;
  constexpr double least_gain = 1e-10;
  Reference best{.status = Status::infeasible};
  const auto is_promising = [&](const Reference& answer) {
    if (answer.status != Status::optimal) return answer.status == Status::unbounded;
    return best.status != Status::optimal ||
           sense_sign(problem) * (best.objective - answer.objective) >
               least_gain * std::abs(best.objective - problem.constant);
  };

  std::vector<std::vector<Fixing>> stack(1);
  for (int nodes = 0; !stack.empty(); ++nodes) {
    if (nodes == node_limit) return std::nullopt;
    std::vector<Fixing> fixings = std::move(stack.back());
    stack.pop_back();
    const Problem node = with_fixings(problem, fixings);
    Reference relaxed = solve_reference(node);
    if (!is_promising(relaxed)) continue;

    const std::vector<int> open = open_binaries(node);
    if (open.empty()) {
      if (relaxed.status == Status::unbounded) return relaxed;
      best = std::move(relaxed);
      continue;
    }
    // An unbounded relaxation says nothing until the binary columns are known to be feasible.
    Fixing branch{open.front(), 0};
    if (relaxed.status == Status::optimal) {
      const int j = std::ranges::max(open, {}, [&](int k) { return fraction(relaxed.x[k]); });
      branch = {j, relaxed.x[j] < 0.5 ? 0.0 : 1.0};
      // Beside a large coefficient even this rounding matters, so the point is solved again.
      if (fraction(relaxed.x[j]) < nearly_whole) {
        Reference rounded = solve_reference(with_integers_fixed(node, relaxed.x));
        if (rounded.status == Status::optimal && is_promising(rounded)) best = std::move(rounded);
        if (!is_promising(relaxed)) continue;
      }
    }
    fixings.push_back({branch.column, 1 - branch.value});
    stack.push_back(fixings);
    fixings.back() = branch;
    stack.push_back(std::move(fixings));
  }
  return best;
}

}  // namespace lpcircuit::digital
