#include "topology/splitting/rows.h"

#include "topology/kit/ids.h"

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

// Whether the columns' bounds alone keep a row within this side.
bool is_implied_by_bounds(const ScaledProblem& problem, const Side& side) {
  if (side.constraint < 0 || side.relation == Relation::equal) return false;
  const bool at_most = side.relation == Relation::at_most;
  double extreme = 0;
  for (const auto& [j, a] : side.terms) {
    const Variable& variable = problem.variables[j];
    extreme +=
        a * (at_most == (a > 0) ? problem.upper(variable).high : problem.lower(variable).low);
  }
  return at_most ? extreme <= side.rhs.low : extreme >= side.rhs.high;
}

// The same for parallel rows, but for round-off.
using Direction = std::vector<std::pair<int, long long>>;

Direction direction_of(const std::vector<Term>& terms) {
  Direction direction;
  for (const auto& [j, a] : terms) direction.emplace_back(j, std::llround(a * 1e11));
  return direction;
}

double price_of(const ScaledProblem& problem, const Side& side, const Prices& prices) {
  if (side.constraint < 0) return infinity;
  const Constraint& row = problem.constraints[side.constraint];
  const auto found = prices.find(row.row);
  return found == prices.end() ? infinity
                               : std::abs(found->second * row.scale / problem.objective_scale);
}

// Hard limits that cross have no answer to spoil, but soft ones have.
bool can_share_a_row(const RowLimit& lower, const RowLimit& upper) {
  if (std::isinf(std::min(lower.price, upper.price)) || lower.highest() <= upper.lowest())
    return true;
  const auto is_same = [&](const Slope& a, const Slope& b) {
    return a.input == b.input && std::abs(lower.sign * a.per_unit - upper.sign * b.per_unit) <=
                                     1e-9 * std::abs(a.per_unit);
  };
  return lower.lowest() <= upper.lowest() &&
         std::ranges::equal(lower.side.rhs.slopes, upper.side.rhs.slopes, is_same);
}

// Gives the row this limit, unless it has another on that side and either may be the tighter.
bool take_limit(SplitRow& row, const RowLimit& limit, SplitRows& split) {
  if (row.is_equality() || limit.side.relation == Relation::equal) return false;
  const bool is_upper = (limit.side.relation == Relation::at_most) == (limit.sign > 0);
  std::optional<RowLimit>& held = is_upper ? row.upper : row.lower;
  const auto implies = [&](const RowLimit& a, const RowLimit& b) {
    return std::isinf(a.price) &&
           (is_upper ? a.highest() <= b.lowest() : a.lowest() >= b.highest());
  };
  if (!held) {
    const std::optional<RowLimit>& other = is_upper ? row.lower : row.upper;
    if (other && !(is_upper ? can_share_a_row(*other, limit) : can_share_a_row(limit, *other)))
      return false;
    split.merged += other && other->side.constraint != limit.side.constraint ? 1 : 0;
    held = limit;
    return true;
  }
  if (!implies(*held, limit)) {
    if (std::isfinite(held->price) || !implies(limit, *held)) return false;
    held = limit;
  }
  ++split.proved;
  return true;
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

double multiplier_of(const ScaledProblem& problem, const Side& side,
                     const std::vector<double>& duals, const std::vector<double>& reduced_costs) {
  if (side.constraint >= 0) {
    const Constraint& row = problem.constraints[side.constraint];
    return std::abs(duals[row.row] * row.scale / problem.objective_scale);
  }
  const Variable& variable = problem.variables[side.terms[0].variable];
  return std::abs(reduced_costs[variable.column] * variable.scale / problem.objective_scale);
}

SplitRows split_rows(const ScaledProblem& problem, const Prices& prices) {
  SplitRows split;
  std::map<Direction, std::vector<size_t>> parallel;
  std::vector<Side> sides = all_sides(problem);
  std::ranges::stable_partition(sides, [](const Side& side) { return side.constraint < 0; });
  for (const Side& side : sides) {
    if (is_implied_by_bounds(problem, side)) {
      ++split.proved;
      continue;
    }
    std::vector<Term> terms = side.terms;
    std::ranges::sort(terms, {}, &Term::variable);
    const RowLimit limit{side, std::copysign(1.0, terms.front().coefficient),
                         price_of(problem, side, prices)};
    for (Term& term : terms) term.coefficient *= limit.sign;
    std::vector<size_t>& alike = parallel[direction_of(terms)];
    if (std::ranges::any_of(alike,
                            [&](size_t i) { return take_limit(split.rows[i], limit, split); }))
      continue;
    alike.push_back(split.rows.size());
    SplitRow& row = split.rows.emplace_back(
        SplitRow{side.constraint >= 0 ? constraint_id(problem, side.constraint)
                                      : variable_id(problem, terms[0].variable).helper("b"),
                 terms});
    if (!take_limit(row, limit, split)) row.lower = row.upper = limit;
  }
  return split;
}

}  // namespace lpcircuit
