// A depth-first walk over the binary columns. It updates the linear and quadratic terms as it goes,
// and turns back where the columns still to come cannot save a row or beat the best objective.
#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "problem/evaluate.h"
#include "reference/nonconvex/searches.h"
#include "reference/nonconvex/structure.h"

namespace lpcircuit::digital {
namespace {

// Counts towards a function when the column that holds it and `partner` are both 1.
struct Term {
  size_t function = 0;
  int partner = 0;
  double value = 0;
};

// A function once some of the columns are set.
struct Partial {
  double value = 0;
  double least_to_come = 0;
  double most_to_come = 0;
};

class Enumeration {
 public:
  explicit Enumeration(const Problem& problem)
      : problem_(multiplied_out(problem)),
        binaries_(open_binaries(problem)),
        functions_(problem_.rows),
        objective_(functions_.size()),
        terms_(problem.columns.size()),
        levels_(binaries_.size() + 1, std::vector<Partial>(objective_ + 1)),
        sizes_(objective_ + 1) {
    for (const Column& column : problem.columns) x_.push_back(column.lower);
    const double sign = sense_sign(problem);
    // The objective is one more row, whose upper side falls with each better point.
    functions_.push_back({.nonlinear = sign * problem_.nonlinear});
    for (int j = 0; j < std::ssize(x_); ++j)
      add_linear(objective_, j, sign * problem_.columns[j].cost);
    add_quadratic(objective_, problem_.quadratic, sign);
    for (const auto& [i, j, value] : problem_.matrix) add_linear(i, j, value);
    for (size_t i = 0; i < objective_; ++i) add_quadratic(i, functions_[i].quadratic, 1);
    find_ranges();
  }

  std::optional<std::vector<double>> best_point() {
    visit(0);
    return best_;
  }

 private:
  void add_linear(size_t function, int j, double value) {
    if (is_fixed(problem_.columns[j])) {
      levels_[0][function].value += value * x_[j];
      sizes_[function] += std::abs(value * x_[j]);
    } else if (value != 0) {
      terms_[j].push_back({function, j, value});
    }
  }

  void add_quadratic(size_t function, std::span<const Entry> triangle, double sign) {
    for (const auto& [i, j, value] : triangle)
      terms_[i].push_back({function, j, sign * (i == j ? value / 2 : value)});
  }

  void find_ranges() {
    for (size_t depth = binaries_.size(); depth-- > 0;) {
      for (const Term& term : terms_[binaries_[depth]]) {
        sizes_[term.function] += std::abs(term.value);
        for (size_t level = 0; level <= depth; ++level) {
          Partial& partial = levels_[level][term.function];
          (term.value < 0 ? partial.least_to_come : partial.most_to_come) += term.value;
        }
      }
    }
  }

  [[nodiscard]] bool can_keep(size_t function, double least, double most, double size) const {
    constexpr double row_tolerance = 1e-11;
    constexpr double least_gain = 1e-14;  // So that ties go to the first point.
    const double allowance = (function == objective_ ? -least_gain : row_tolerance) * size;
    return least <= functions_[function].upper + allowance &&
           most >= functions_[function].lower - allowance;
  }

  void visit(size_t depth) {
    const std::vector<Partial>& level = levels_[depth];
    for (size_t f = 0; f < level.size(); ++f) {
      const auto& [value, least, most] = level[f];
      if (functions_[f].nonlinear.is_zero() && !can_keep(f, value + least, value + most, sizes_[f]))
        return;
    }
    if (depth == binaries_.size()) return judge_point();

    const int j = binaries_[depth];
    std::vector<Partial>& next = levels_[depth + 1];
    for (size_t f = 0; f < level.size(); ++f) next[f].value = level[f].value;
    x_[j] = 0;
    visit(depth + 1);
    x_[j] = 1;
    for (const Term& term : terms_[j]) next[term.function].value += term.value * x_[term.partner];
    visit(depth + 1);
  }

  void judge_point() {
    double value = 0;
    for (size_t f = 0; f < functions_.size(); ++f) {
      value = levels_.back()[f].value;
      if (functions_[f].nonlinear.is_zero()) continue;
      const double rest = functions_[f].nonlinear.at(x_);
      value += rest;
      if (!std::isfinite(value) ||
          !can_keep(f, value, value, sizes_[f] + std::max(1.0, std::abs(rest))))
        return;
    }
    if (value >= functions_[objective_].upper) return;
    functions_[objective_].upper = value;
    best_ = x_;
  }

  Problem problem_;
  std::vector<int> binaries_;
  std::vector<Row> functions_;  // The rows, and then the objective as a minimization.
  size_t objective_;
  std::vector<std::vector<Term>> terms_;      // By the later of their columns.
  std::vector<std::vector<Partial>> levels_;  // By the number of columns set.
  std::vector<double> sizes_;                 // Of each function's terms, which sets its rounding.
  std::vector<double> x_;
  std::optional<std::vector<double>> best_;
};

}  // namespace

Reference enumerate_binaries(const Problem& problem) {
  const std::optional<std::vector<double>> x = Enumeration(problem).best_point();
  if (!x) return {.status = Status::infeasible};
  return {.status = Status::optimal,
          .objective = objective_at(problem, *x).total,
          .x = *x,
          .duals = std::vector<double>(problem.rows.size()),
          .reduced_costs = std::vector<double>(x->size())};
}

}  // namespace lpcircuit::digital
