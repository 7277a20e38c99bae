#include "reference/nonconvex/smooth_model.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/refuse.h"
#include "problem/evaluate.h"
#include "problem/expression_gradient.h"
#include "problem/terms.h"
#include "reference/nonconvex/structure.h"

namespace lpcircuit::digital {
namespace {

class Differentiator {
 public:
  Differentiator(const Problem& problem, std::span<const int> positions,
                 std::span<const std::vector<double>> probes)
      : problem_(problem), positions_(positions), probes_(probes), slopes_(positions.size()) {}

  SmoothFunction function(int row, const std::vector<Expression>& terms) {
    SmoothFunction result{.row = row, .expression = Expression::sum(terms)};
    result.columns = result.expression.variables();
    result.free_columns = free_among(result.columns);
    result.factor = magnification(result);
    // Term by term, since each has few variables where their sum has many.
    for (const Expression& term : split_terms(result.expression).nonlinear)
      add_curvatures(term, result);
    return result;
  }

 private:
  [[nodiscard]] std::vector<int> free_among(std::vector<int> columns) const {
    std::erase_if(columns, [&](int j) { return positions_[j] < 0; });
    return columns;
  }

  double magnification(const SmoothFunction& function) {
    constexpr double largest = 1e12;
    double steepest = 0;
    for (const std::vector<double>& x : probes_) {
      add_gradient(function.expression, x, 1, slopes_);
      for (const int j : function.columns) {
        const double slope = std::abs(std::exchange(slopes_[j], 0));
        if (positions_[j] >= 0 && std::isfinite(slope)) steepest = std::max(steepest, slope);
      }
      if (steepest >= 1) return 1;
    }
    return steepest == 0 ? 1 : std::min(1 / steepest, largest);
  }

  void add_curvatures(const Expression& term, SmoothFunction& function) {
    constexpr size_t most_nodes = 50'000'000;
    for (const int i : free_among(term.variables())) {
      const Expression slope = term.derivative(i);
      for (const int j : free_among(slope.variables())) {
        if (j > i) break;
        function.curvatures.push_back({positions_[i], positions_[j], slope.derivative(j)});
        nodes_ += function.curvatures.back().value.size();
        if (nodes_ <= most_nodes) continue;
        refuse({problem_.file, function.row < 0 ? 0 : problem_.rows[function.row].line},
               Code::too_large,
               "the second derivatives are too large for the reference solver; name parts of "
               "the longest expressions with further variables and equalities");
      }
    }
  }

  const Problem& problem_;
  std::span<const int> positions_;
  std::span<const std::vector<double>> probes_;
  std::vector<double> slopes_;  // All zero between uses.
  size_t nodes_ = 0;
};

}  // namespace

SmoothModel smooth_model(const Problem& problem, std::span<const std::vector<double>> probes) {
  SmoothModel model;
  std::vector<Expression> objective_terms = {quadratic_form(problem.quadratic), problem.nonlinear};
  for (int j = 0; j < std::ssize(problem.columns); ++j) {
    const bool fixed = is_fixed(problem.columns[j]);
    model.positions.push_back(fixed ? -1 : static_cast<int>(model.free_columns.size()));
    if (!fixed) model.free_columns.push_back(j);
    objective_terms.push_back(problem.columns[j].cost * Expression::variable(j));
  }
  Differentiator differentiator(problem, model.positions, probes);
  model.objective = differentiator.function(-1, objective_terms);
  model.objective.factor *= sense_sign(problem);

  std::vector<std::vector<Expression>> row_terms(problem.rows.size());
  for (const auto& [i, j, value] : problem.matrix)
    row_terms[i].push_back(value * Expression::variable(j));
  for (int i = 0; i < std::ssize(problem.rows); ++i) {
    const Row& row = problem.rows[i];
    if (row.lower == -infinity && row.upper == infinity) continue;
    row_terms[i].push_back(nonlinear_part(row));
    SmoothFunction function = differentiator.function(i, row_terms[i]);
    (function.free_columns.empty() ? model.constant_rows : model.rows)
        .push_back(std::move(function));
  }
  return model;
}

}  // namespace lpcircuit::digital
