#include "testbench/score.h"

#include <cmath>

#include "parts/part_parameters.h"
#include "problem/evaluate.h"

namespace lpcircuit {
namespace {

double as_denominator(double value) { return value < 1e-6 ? 1 : value; }

double excess(double value, double lower, double upper) {
  if (std::isnan(value)) return infinity;  // Outside a function's domain.
  return value > upper ? value - upper : value < lower ? value - lower : 0;
}

// The side that gives a row or bound its size: the broken one, or else the other. Zero if neither.
double sizing_side(double distance, double lower, double upper) {
  const double broken = distance > 0 ? upper : lower;
  const double other = distance > 0 ? lower : upper;
  return std::abs(broken != 0 || std::isinf(other) ? broken : other);
}

size_t index_of_largest(std::span<const double> values) {
  return std::ranges::max_element(values, {}, [](double v) { return std::abs(v); }) -
         values.begin();
}

}  // namespace

Scorer::Scorer(const Problem& problem, const Reference& reference, bool unique, bool binary)
    : problem_(problem),
      reference_(reference),
      unique_(unique),
      binary_(binary),
      row_norms_(problem.rows.size()),
      largest_terms_(problem.rows.size()) {
  for (const auto& [i, j, value] : jacobian_at(problem, reference.x)) {
    row_norms_[i] += value * value;
    raise_to(largest_terms_[i], std::abs(value * reference.x[j]));
  }
  for (size_t i = 0; i < row_norms_.size(); ++i) {
    double& norm = row_norms_[i];
    norm = norm > 0 ? std::sqrt(norm) : 1;
    // Where a curved row is flat, its slope says nothing about distances.
    if (!is_linear(problem.rows[i])) norm = as_denominator(norm);
  }
  const ObjectiveTerms terms = objective_at(problem, reference.x);
  objective_unit_ = as_denominator(
      std::max({std::abs(terms.total), std::abs(terms.quadratic), std::abs(terms.linear)}));
  x_unit_ = as_denominator(largest_magnitude(reference.x));
  norm_unit_ = as_denominator(std::sqrt(sum_of(reference.x, [](double x) { return x * x; })));
}

std::vector<double> Scorer::distances(std::span<const double> x) const {
  std::vector<double> distances = activities_at(problem_, x);
  for (size_t i = 0; i < distances.size(); ++i) {
    const Row& row = problem_.rows[i];
    distances[i] = excess(distances[i], row.lower, row.upper) / row_norms_[i];
  }
  for (size_t j = 0; j < x.size(); ++j) {
    const Column& column = problem_.columns[j];
    distances.push_back(binary_ && column.integer
                            ? x[j] - std::clamp(std::round(x[j]), column.lower, column.upper)
                            : excess(x[j], column.lower, column.upper));
  }
  return distances;
}

std::vector<double> Scorer::own_shares(std::vector<double> distances) const {
  const size_t rows = problem_.rows.size();
  for (size_t k = 0; k < distances.size(); ++k) {
    double& away = distances[k];
    if (away == 0) continue;
    const auto side_of = [&](const auto& own) { return sizing_side(away, own.lower, own.upper); };
    const double side = k < rows ? side_of(problem_.rows[k]) : side_of(problem_.columns[k - rows]);
    const double term = k < rows ? largest_terms_[k] : std::abs(reference_.x[k - rows]);
    if (k < rows) away *= row_norms_[k];
    away = side == 0 ? 0 : std::isinf(away) ? away : away / as_denominator(std::max(side, term));
  }
  return distances;
}

Errors Scorer::errors(std::span<const double> x) const {
  Errors errors;
  errors.objective = std::abs(objective_at(problem_, x).total - reference_.objective);
  errors.relative_objective = errors.objective / objective_unit_;

  const std::vector<double> away = distances(x);
  for (size_t k = 0; k < away.size(); ++k)
    errors.violation += std::pow(away[k] * (k < row_norms_.size() ? row_norms_[k] : 1), 2);
  errors.violation = std::sqrt(errors.violation);
  errors.relative_violation = largest_magnitude(away) / x_unit_;
  errors.row_violation = largest_magnitude(own_shares(away));

  if (unique_) {
    double square = 0;
    for (size_t j = 0; j < x.size(); ++j) square += std::pow(x[j] - reference_.x[j], 2);
    errors.solution = std::sqrt(square);
    errors.relative_solution = std::sqrt(square) / norm_unit_;
  }
  return errors;
}

BlockId Scorer::worst_block(std::span<const double> x) const {
  const Errors found = errors(x);
  std::vector<double> away = distances(x);
  const size_t rows = problem_.rows.size();
  const double own = found.row_violation / row_allowance;
  if (own > found.relative_violation) away = own_shares(std::move(away));
  if (std::max(found.relative_violation, own) > found.relative_objective / 4) {
    const size_t k = index_of_largest(away);
    if (k < rows) return BlockId(BlockId::Kind::row, static_cast<int>(k));
    return BlockId(BlockId::Kind::column, static_cast<int>(k - rows))
        .at(away[k] > 0 ? BlockId::Bound::upper : BlockId::Bound::lower);
  }
  return furthest_column(x);
}

BlockId Scorer::furthest_column(std::span<const double> x) const {
  std::vector<double> moves(x.begin(), x.end());
  for (size_t j = 0; j < moves.size(); ++j) moves[j] -= reference_.x[j];
  return BlockId(BlockId::Kind::column, static_cast<int>(index_of_largest(moves)));
}

double worst_error(const Errors& errors) {
  if (std::isnan(errors.relative_objective)) return infinity;
  return std::max(
      {errors.relative_objective, errors.relative_violation, errors.row_violation / row_allowance});
}

double Accuracy::excess(const Errors& errors) const {
  return std::max(worst_error(errors) / error,
                  errors.relative_solution.value_or(0) / solution.value_or(infinity));
}

Accuracy accuracy_of(const CompileOptions& compiled, const SimulateOptions& options) {
  return {options.accuracy.value_or(compiled.accuracy),
          options.solution_accuracy ? options.solution_accuracy : compiled.solution_accuracy};
}

// At the time limit, multipliers may still wander among equally good values, and so may an x that
// is not unique. What counts is that the answer has stopped changing.
bool is_flat_enough(const Testbench& testbench, const Scorer& scorer, double accuracy,
                    const Trace& trace) {
  const double end = trace.times.back();
  if (end < 1000 / bandwidth(testbench.deck.parts)) return false;  // It may not have started.
  const std::vector<double> last = x_at(testbench, trace, trace.times.size() - 1);
  const double objective = objective_at(scorer.problem(), last).total;
  const double violation = scorer.errors(last).relative_violation;
  const double allowed = std::min(accuracy, 1e-2) / 10;
  for (size_t k = trace.times.size() - 1; k > 0 && trace.times[k] > end / 2; --k) {
    std::vector<double> x = x_at(testbench, trace, k - 1);
    double change = std::max(
        std::abs(objective_at(scorer.problem(), x).total - objective) / scorer.objective_unit(),
        std::abs(scorer.errors(x).relative_violation - violation));
    if (scorer.unique()) {
      for (size_t j = 0; j < x.size(); ++j) x[j] -= last[j];
      raise_to(change, largest_magnitude(x) / scorer.x_unit());
    }
    if (!(change <= allowed)) return false;
  }
  return true;
}

}  // namespace lpcircuit
