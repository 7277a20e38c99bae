// Problems with binary columns.

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "base/ensure.h"
#include "base/refuse.h"
#include "problem/evaluate.h"
#include "problem/supported.h"
#include "reference/nonconvex/descent.h"
#include "reference/nonconvex/searches.h"
#include "reference/nonconvex/structure.h"

namespace lpcircuit::digital {
namespace {

constexpr size_t most_enumerated = 22;
constexpr size_t most_with_local_searches = 10;

[[noreturn]] void refuse_as_too_many(const Problem& problem, const std::vector<int>& binaries,
                                     const std::string& reason) {
  ensure(!binaries.empty(), "a binary column");
  refuse({problem.file, problem.columns[binaries.front()].line}, Code::too_large,
         "{} binary columns are too many for the digital reference: {}; --relax "
         "solves the continuous relaxation",
         binaries.size(), reason);
}

// Solves the continuous rest for every value of the binary columns.
std::optional<Reference> enumerate_mixed(const Problem& problem, const std::vector<int>& binaries) {
  constexpr int search_budget = 512;
  const int start_count = std::clamp(search_budget >> binaries.size(), 1, full_start_count);
  Reference best{.status = Status::infeasible};
  bool local = false;
  bool undecided = false;
  const auto consider = [&](std::span<const double> x, int starts) {
    std::optional<Reference> rest = solve_continuous(with_integers_fixed(problem, x), starts);
    undecided = undecided || !rest;
    local = local || !rest || rest->local;
    if (!rest || rest->status == Status::infeasible) return;
    if (rest->status == Status::unbounded || best.status == Status::infeasible ||
        improves(problem, rest->objective, best.objective)) {
      best = std::move(*rest);
    }
  };
  std::vector<double> x = start_of(problem);
  for (unsigned bits = 0; bits < 1U << binaries.size() && best.status != Status::unbounded;
       ++bits) {
    for (size_t k = 0; k < binaries.size(); ++k) x[binaries[k]] = (bits >> k) & 1U;
    consider(x, start_count);
  }
  if (best.status == Status::unbounded) return best;
  if (best.status == Status::infeasible && undecided) return std::nullopt;
  if (best.local && start_count < full_start_count) consider(std::vector(best.x), full_start_count);
  best.local = local;
  return best;
}

struct Fixing {
  int column = 0;
  double value = 0;
};

double fraction(double value) { return std::abs(value - std::round(value)); }

// Fewer nodes where each takes longer, so that a hopeless search ends within about a minute.
int node_limit(const Problem& problem) {
  constexpr size_t entries_of_a_small_problem = 2000;
  const size_t for_a_small_problem = problem.quadratic.empty() ? 50'000 : 5000;
  const size_t entries = problem.columns.size() + problem.matrix.size() + problem.quadratic.size();
  return static_cast<int>(
      std::max<size_t>(100, for_a_small_problem / (1 + entries / entries_of_a_small_problem)));
}

}  // namespace

Problem with_whole_bounds(Problem problem) {
  for (Column& column : problem.columns) {
    if (!column.integer) continue;
    column.lower = std::ceil(column.lower);
    column.upper = std::floor(column.upper);
  }
  return problem;
}

Problem with_integers_fixed(Problem problem, std::span<const double> x) {
  for (size_t j = 0; j < x.size(); ++j) {
    Column& column = problem.columns[j];
    if (!column.integer) continue;
    // Adding zero turns -0 into 0.
    column.lower = column.upper = std::clamp(std::round(x[j]), column.lower, column.upper) + 0.0;
  }
  return problem;
}

std::vector<int> open_binaries(const Problem& problem) {
  std::vector<int> binaries;
  for (int j = 0; j < std::ssize(problem.columns); ++j) {
    if (problem.columns[j].integer && !is_fixed(problem.columns[j])) binaries.push_back(j);
  }
  return binaries;
}

void drop_integer_prices(const Problem& problem, Reference& reference) {
  for (size_t j = 0; j < reference.reduced_costs.size(); ++j) {
    if (problem.columns[j].integer) reference.reduced_costs[j] = 0;
  }
}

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
    Problem node = problem;
    for (const auto& [j, value] : fixings) node.columns[j].lower = node.columns[j].upper = value;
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

std::optional<Reference> solve_binary(const Problem& problem) {
  const std::vector<int> binaries = open_binaries(problem);
  const bool pure = std::ranges::all_of(
      problem.columns, [](const Column& column) { return column.integer || is_fixed(column); });
  if (pure && binaries.size() <= most_enumerated) return enumerate_binaries(problem);

  if (const Problem expanded = multiplied_out(problem); is_convex_qp(expanded)) {
    const int limit = node_limit(expanded);
    std::optional<Reference> answer = branch_and_bound(expanded, limit);
    if (!answer)
      refuse_as_too_many(problem, binaries,
                         fmt::format("branch and bound needs more than {} nodes", limit));
    answer = before_expansion(problem, std::move(*answer));
    if (pure) {
      std::ranges::fill(answer->duals, 0);
      std::ranges::fill(answer->reduced_costs, 0);
    }
    return answer;
  }
  if (binaries.size() <= most_with_local_searches) return enumerate_mixed(problem, binaries);
  refuse_as_too_many(
      problem, binaries,
      fmt::format(
          "unless the problem is a convex QP it searches {}, or {} beside continuous columns",
          most_enumerated, most_with_local_searches));
}

}  // namespace lpcircuit::digital
