#include "reference/normal_form.h"

#include <algorithm>
#include <cmath>

#include "base/ensure.h"
#include "base/ranges.h"
#include "problem/evaluate.h"

namespace lpcircuit::digital {
namespace {

// Programs that write files leave rounding errors such as 0 <= -1e-17.
constexpr double empty_row_tolerance = 1e-9;
constexpr double crossing_tolerance = 1e-12;

std::vector<bool> rows_with_entries(const Problem& problem) {
  std::vector<bool> filled(problem.rows.size());
  for (const Entry& entry : problem.matrix) {
    if (entry.value != 0) filled[entry.row] = true;
  }
  return filled;
}

double power_of_two(double exponent) { return std::exp2(std::round(exponent)); }

// The range of the finite nonzero magnitudes in a collection.
class Magnitudes {
 public:
  void add(double value) {
    if (value == 0 || std::isinf(value)) return;
    lower_to(smallest_, std::abs(value));
    raise_to(largest_, std::abs(value));
  }
  // The divisor that just makes the range reach 1. Unlike a mean, it is not misled by a few huge
  // or tiny values that only stand for infinity or zero.
  [[nodiscard]] double unit() const {
    return largest_ == 0 ? 1 : power_of_two(std::log2(std::clamp(1.0, smallest_, largest_)));
  }
  [[nodiscard]] double spread() const { return std::max(1.0, largest_ / smallest_); }

 private:
  double smallest_ = infinity;
  double largest_ = 0;
};

Magnitudes limits_of(const Problem& problem) {
  Magnitudes limits;
  const auto add = [&](const auto& own) {
    limits.add(own.lower);
    limits.add(own.upper);
  };
  std::ranges::for_each(problem.rows, add);
  std::ranges::for_each(problem.columns, add);
  return limits;
}

// The matrix with each value replaced by its binary logarithm, without the entries that are mere
// rounding beside both their row and their column, or below this share of their row's largest.
std::vector<Entry> significant_logarithms(const Problem& problem, double smallest_share) {
  constexpr double rounding = 1e-11;
  const std::vector<double> row_largest = largest_in_rows(problem);
  std::vector<double> column_largest(problem.columns.size());
  for (const auto& [i, j, value] : problem.matrix) raise_to(column_largest[j], std::abs(value));
  std::vector<Entry> logarithms;
  for (const auto& [i, j, value] : problem.matrix) {
    if (std::abs(value) > rounding * std::min(row_largest[i], column_largest[j]) &&
        std::abs(value) >= smallest_share * row_largest[i]) {
      logarithms.push_back({i, j, std::log2(std::abs(value))});
    }
  }
  return logarithms;
}

// The exponents for one side of the matrix that give each of its lines a geometric mean of 1.
void center(const std::vector<Entry>& logarithms, int Entry::*side, std::vector<double>& exponents,
            int Entry::*other_side, const std::vector<double>& other_exponents) {
  std::vector<int> counts(exponents.size());
  std::ranges::fill(exponents, 0);
  for (const Entry& entry : logarithms) {
    exponents[entry.*side] -= entry.value + other_exponents[entry.*other_side];
    ++counts[entry.*side];
  }
  for (size_t k = 0; k < exponents.size(); ++k) exponents[k] /= std::max(counts[k], 1);
}

}  // namespace

bool is_empty_interval(double lower, double upper) {
  if (lower == infinity || upper == -infinity) return true;
  return lower - upper > crossing_tolerance * std::max(std::abs(lower), std::abs(upper));
}

bool is_plainly_infeasible(const Problem& problem) {
  const std::vector<bool> filled = rows_with_entries(problem);
  for (size_t i = 0; i < problem.rows.size(); ++i) {
    const Row& row = problem.rows[i];
    if (filled[i] ? is_empty_interval(row.lower, row.upper)
                  : std::max(row.lower, -row.upper) > empty_row_tolerance) {
      return true;
    }
  }
  return std::ranges::any_of(problem.columns, [](const Column& column) {
    return is_empty_interval(column.lower, column.upper);
  });
}

std::vector<double> largest_in_rows(const Problem& problem) {
  std::vector<double> largest(problem.rows.size());
  for (const auto& [i, j, value] : problem.matrix) raise_to(largest[i], std::abs(value));
  return largest;
}

NormalForm::NormalForm(const Problem& original)
    : original_row_count_(original.rows.size()),
      column_units_(original.columns.size(), 1),
      objective_factor_(sense_sign(original)) {
  for (const Column& column : original.columns) {
    problem_.columns.push_back({.cost = column.cost,
                                .lower = std::min(column.lower, column.upper),
                                .upper = column.upper});
  }
  problem_.quadratic = original.quadratic;
  std::erase_if(problem_.quadratic, [](const Entry& entry) { return entry.value == 0; });

  const std::vector<bool> filled = rows_with_entries(original);
  std::vector<int> new_index(original.rows.size(), -1);
  for (int i = 0; i < std::ssize(original.rows); ++i) {
    const Row& row = original.rows[i];
    if (!filled[i] || (row.lower == -infinity && row.upper == infinity)) continue;
    new_index[i] = static_cast<int>(original_rows_.size());
    original_rows_.push_back(i);
    problem_.rows.push_back({.lower = std::min(row.lower, row.upper), .upper = row.upper});
  }
  for (const auto& [i, j, value] : original.matrix) {
    if (new_index[i] >= 0 && value != 0) problem_.matrix.push_back({new_index[i], j, value});
  }
  row_factors_.assign(problem_.rows.size(), 1);
}

NormalForm::NormalForm(const Problem& original, Scaling scaling) : NormalForm(original) {
  constexpr double dominant_share = 1e-3;
  if (scaling == Scaling::balanced) balance_matrix(0);
  if (scaling == Scaling::dominant) balance_matrix(dominant_share);
  if (scaling == Scaling::rows) equilibrate_rows();
  scale_matrix();
  scale_variables();
  scale_objective();
}

NormalForm::NormalForm(const Problem& original, std::span<const double> x) : NormalForm(original) {
  Magnitudes sizes;
  for (const double value : x) sizes.add(value);
  for (size_t j = 0; j < x.size(); ++j)
    scale_column_limits(j, power_of_two(std::log2(std::max(std::abs(x[j]), sizes.unit()))));
  equilibrate_rows();
  scale_matrix();
  scale_objective();
}

NormalForm NormalForm::sized(const Problem& original, std::span<const double> column_sizes) {
  ensure(column_sizes.size() == original.columns.size(), "a size for each column");
  NormalForm form(original);
  Problem& problem = form.problem_;
  double cost = 0;
  double curvature = 0;
  for (size_t j = 0; j < column_sizes.size(); ++j) {
    form.scale_column_limits(j, column_sizes[j]);
    raise_to(cost, std::abs(problem.columns[j].cost *= column_sizes[j]));
  }
  for (auto& [i, j, value] : problem.quadratic)
    raise_to(curvature, std::abs(value *= column_sizes[i] * column_sizes[j]));
  form.objective_factor_ /= curvature > 0 ? curvature : cost > 0 ? cost : 1;
  for (Column& column : problem.columns) column.cost *= form.objective_factor_;
  for (Entry& entry : problem.quadratic) entry.value *= form.objective_factor_;
  for (auto& [i, j, value] : problem.matrix) value *= column_sizes[j];
  const std::vector<double> largest = largest_in_rows(problem);
  for (size_t i = 0; i < largest.size(); ++i) form.scale_row_limits(i, 1 / largest[i]);
  for (auto& [i, j, value] : problem.matrix) value /= largest[i];
  return form;
}

double NormalForm::spread() const {
  Magnitudes entries, costs;
  for (const Entry& entry : problem_.matrix) entries.add(entry.value);
  for (const Entry& entry : problem_.quadratic) costs.add(entry.value);
  for (const Column& column : problem_.columns) costs.add(column.cost);
  return std::max({entries.spread(), costs.spread(), limits_of(problem_).spread()});
}

// Geometric-mean scaling, which undoes whatever units the rows and columns were given.
void NormalForm::balance_matrix(double smallest_share) {
  constexpr int passes = 10;
  const std::vector<Entry> logarithms = significant_logarithms(problem_, smallest_share);
  std::vector<double> rows(problem_.rows.size());
  std::vector<double> columns(problem_.columns.size());
  for (int pass = 0; pass < passes; ++pass) {
    center(logarithms, &Entry::row, rows, &Entry::column, columns);
    center(logarithms, &Entry::column, columns, &Entry::row, rows);
  }
  for (size_t i = 0; i < rows.size(); ++i) scale_row_limits(i, power_of_two(rows[i]));
  for (size_t j = 0; j < columns.size(); ++j) scale_column_limits(j, power_of_two(columns[j]));
}

void NormalForm::equilibrate_rows() {
  std::vector<double> largest(problem_.rows.size());
  for (const auto& [i, j, value] : problem_.matrix)
    raise_to(largest[i], std::abs(value) * column_units_[j]);
  for (size_t i = 0; i < largest.size(); ++i)
    scale_row_limits(i, power_of_two(-std::log2(largest[i])));
}

void NormalForm::scale_matrix() {
  for (auto& [i, j, value] : problem_.matrix) value *= row_factors_[i] * column_units_[j];
}

// Changes the unit of all variables at once, which leaves the matrix as it is.
void NormalForm::scale_variables() {
  const Magnitudes limits = limits_of(problem_);
  const auto excludes_zero = [](const auto& own) { return own.lower > 0 || own.upper < 0; };
  const bool origin_is_feasible = std::ranges::none_of(problem_.rows, excludes_zero) &&
                                  std::ranges::none_of(problem_.columns, excludes_zero);

  // Wide limits around the origin say nothing about the size of a QP's optimizer.
  const bool may_stay_small = origin_is_feasible && !problem_.quadratic.empty();
  const double unit = may_stay_small ? std::min(limits.unit(), 1.0) : limits.unit();
  for (size_t i = 0; i < problem_.rows.size(); ++i) scale_row_limits(i, 1 / unit);
  for (size_t j = 0; j < problem_.columns.size(); ++j) scale_column_limits(j, unit);
}

void NormalForm::scale_objective() {
  Magnitudes terms;
  for (size_t j = 0; j < problem_.columns.size(); ++j) {
    problem_.columns[j].cost *= column_units_[j];
    terms.add(problem_.columns[j].cost);
  }
  for (auto& [i, j, value] : problem_.quadratic) {
    value *= column_units_[i] * column_units_[j];
    if (i == j) terms.add(value);
  }
  objective_factor_ /= terms.unit();
  for (Column& column : problem_.columns) column.cost *= objective_factor_;
  for (Entry& entry : problem_.quadratic) entry.value *= objective_factor_;
}

void NormalForm::scale_row_limits(size_t row, double factor) {
  row_factors_[row] *= factor;
  problem_.rows[row].lower *= factor;
  problem_.rows[row].upper *= factor;
}

void NormalForm::scale_column_limits(size_t column, double unit) {
  column_units_[column] *= unit;
  problem_.columns[column].lower /= unit;
  problem_.columns[column].upper /= unit;
}

Reference NormalForm::restore(const Point& point) const {
  ensure(point.x.size() >= column_units_.size() && point.z.size() >= column_units_.size() &&
             point.y.size() >= row_factors_.size(),
         "a point with all its multipliers");
  // Adding 0 turns -0 into 0.
  Reference reference{.status = Status::optimal, .duals = std::vector<double>(original_row_count_)};
  for (size_t j = 0; j < column_units_.size(); ++j) {
    reference.x.push_back(point.x[j] * column_units_[j] + 0.0);
    reference.reduced_costs.push_back(point.z[j] / column_units_[j] / objective_factor_ + 0.0);
  }
  for (size_t i = 0; i < row_factors_.size(); ++i)
    reference.duals[original_rows_[i]] = point.y[i] * row_factors_[i] / objective_factor_ + 0.0;
  return reference;
}

Point NormalForm::normalize(const Reference& reference) const {
  ensure(reference.x.size() >= column_units_.size() &&
             reference.reduced_costs.size() >= column_units_.size() &&
             reference.duals.size() >= original_row_count_,
         "an answer with all its multipliers");
  Point point;
  for (size_t j = 0; j < column_units_.size(); ++j) {
    point.x.push_back(reference.x[j] / column_units_[j]);
    point.z.push_back(reference.reduced_costs[j] * column_units_[j] * objective_factor_);
  }
  for (size_t i = 0; i < row_factors_.size(); ++i)
    point.y.push_back(reference.duals[original_rows_[i]] / row_factors_[i] * objective_factor_);
  return point;
}

}  // namespace lpcircuit::digital
