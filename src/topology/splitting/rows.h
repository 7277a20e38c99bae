// The rows that the splitting circuit holds: constraints and bounds alike, as few as can be.
#pragma once

#include <map>
#include <optional>

#include "topology/kit/schematic.h"

namespace lpcircuit {

// By the user's row: what a unit past its side costs, in the user's units.
using Prices = std::map<int, double>;

// A soft limit is a row with a priced slack column. In this circuit it needs no such column: its
// rectifier simply stops at the price. This removes the slack columns that are not read.
Prices absorb_slacks(ScaledProblem& problem);

// A side of the problem, whose terms are `sign` times those of the row that holds it.
struct RowLimit {
  Side side;
  double sign;
  double price = infinity;  // Of a unit past a soft limit.

  // Of the limit on the row's own terms, over the live inputs' ranges.
  [[nodiscard]] double lowest() const { return sign * (sign > 0 ? side.rhs.low : side.rhs.high); }
  [[nodiscard]] double highest() const { return sign * (sign > 0 ? side.rhs.high : side.rhs.low); }
};

struct SplitRow {
  BlockId id;
  std::vector<Term> terms;                         // With a 2-norm of 1.
  std::optional<RowLimit> lower = {}, upper = {};  // An equality has the same one as both.

  [[nodiscard]] bool is_equality() const {
    return lower && lower->side.relation == Relation::equal;
  }
};

struct SplitRows {
  std::vector<SplitRow> rows = {};
  int merged = 0;  // Constraints that share the row of a parallel one.
  int proved = 0;  // Sides that the other sides imply, at all inputs within their ranges.
};

// The size of a side's scaled multiplier, from the user's.
double multiplier_of(const ScaledProblem& problem, const Side& side,
                     const std::vector<double>& duals, const std::vector<double>& reduced_costs);

// The problem's rows must have a 2-norm of 1, as set_ranges() leaves them.
SplitRows split_rows(const ScaledProblem& problem, const Prices& prices);

}  // namespace lpcircuit
