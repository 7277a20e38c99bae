#include "topology/splitting/soft_rows.h"

#include <algorithm>
#include <cmath>

namespace lpcircuit {
namespace {

struct Use {
  const Constraint* row;
  double coefficient;
};

bool relaxes(const Use& use) {
  return std::isinf(use.coefficient < 0 ? use.row->lower : use.row->upper);
}

// Whether they limit one sum from both sides, so that only one is broken at a time.
bool are_opposite(const Use& first, const Use& second, int slack) {
  const auto is_same = [&](const Term& a, const Term& b) {
    return a.variable == b.variable &&
           a.coefficient == (a.variable == slack ? -b.coefficient : b.coefficient);
  };
  return std::ranges::equal(first.row->terms, second.row->terms, is_same);
}

bool is_priced_slack(const Variable& own) {
  return !own.is_read && own.cost > 0 && own.lower == 0 && std::isinf(own.upper) &&
         own.cost_input < 0 && own.lower_input < 0;
}

void remove_variables(ScaledProblem& problem, const std::vector<bool>& removed) {
  std::vector<int> numbers;
  std::vector<Variable> kept;
  for (size_t j = 0; j < removed.size(); ++j) {
    numbers.push_back(static_cast<int>(kept.size()));
    if (!removed[j]) kept.push_back(problem.variables[j]);
  }
  problem.variables = std::move(kept);
  for (Constraint& row : problem.constraints) {
    std::erase_if(row.terms, [&](const Term& term) { return removed[term.variable]; });
    for (Term& term : row.terms) term.variable = numbers[term.variable];
  }
  std::erase_if(problem.constraints, [](const Constraint& row) { return row.terms.empty(); });
  for (Entry& entry : problem.quadratic)
    entry = {numbers[entry.row], numbers[entry.column], entry.value};
}

}  // namespace

Prices absorb_slacks(ScaledProblem& problem) {
  std::vector<std::vector<Use>> uses(problem.variables.size());
  for (const Constraint& row : problem.constraints) {
    for (const auto& [j, a] : row.terms) uses[j].push_back({&row, a});
  }
  const std::vector<double> curvatures = quadratic_row_sums(problem);
  Prices prices;
  const auto is_open = [&](const Use& use) {
    return relaxes(use) && !prices.contains(use.row->row);
  };
  std::vector<bool> removed(uses.size());
  for (int j = 0; j < std::ssize(uses); ++j) {
    const Variable& own = problem.variables[j];
    removed[j] =
        is_priced_slack(own) && curvatures[j] == 0 && std::ranges::all_of(uses[j], is_open) &&
        (uses[j].size() == 1 || (uses[j].size() == 2 && are_opposite(uses[j][0], uses[j][1], j)));
    if (!removed[j]) continue;
    for (const auto& [row, a] : uses[j])
      prices[row->row] = std::abs(own.cost * problem.objective_scale / (a * row->scale));
  }
  remove_variables(problem, removed);
  return prices;
}

}  // namespace lpcircuit
