#include "read/formulas.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/words.h"
#include "problem/evaluate.h"
#include "problem/expression_gradient.h"
#include "problem/supported.h"
#include "problem/terms.h"

namespace lpcircuit::reader {
namespace {

void require_finite(const Terms& terms) {
  const auto is_finite = [](const auto& term) { return std::isfinite(term.second); };
  if (std::isfinite(terms.constant) && std::ranges::all_of(terms.linear, is_finite)) return;
  throw InputError(DiagnosticCode::bad_number, "a coefficient is beyond the range of a double");
}

}  // namespace

Formulas::Formulas(Problem& problem, std::string advice)
    : problem_(problem),
      advice_(std::move(advice)),
      start_(start_of(problem)),
      slopes_(start_.size()) {}

void Formulas::set_objective(const Expression& objective) {
  Terms terms = split_terms(objective);
  std::optional<Terms> expanded = multiplied_out(terms);
  if (expanded && is_convex_form(expanded->quadratic, sense_sign(problem_)))
    terms = std::move(*expanded);
  require_finite(terms);
  add_to_objective(problem_, terms);
  require_defined_at_start(problem_.nonlinear);
}

void Formulas::set_row(int index, const Expression& body) {
  const Terms terms = split_terms(body);
  require_finite(terms);
  add_to_row(problem_, index, terms);
  require_defined_at_start(problem_.rows[index].nonlinear);
}

// Neither a circuit nor Ipopt can leave a point that has no value or no slope.
void Formulas::require_defined_at_start(const Expression& expression) {
  for (const Expression& term : split_terms(expression).nonlinear) {
    const std::vector<int> variables = term.variables();
    add_gradient(term, start_, 1, slopes_);
    bool has_slope = true;
    for (const int j : variables) {
      const Column& column = problem_.columns[j];
      if (!std::isfinite(std::exchange(slopes_[j], 0)) && column.lower != column.upper)
        has_slope = false;
    }
    const bool has_value = std::isfinite(term.at(start_));
    if (!has_value || !has_slope) refuse_start(term, has_value ? "slope" : "value");
  }
}

void Formulas::refuse_start(const Expression& term, std::string_view missing) const {
  constexpr size_t most_shown = 5;
  std::vector<std::string> names;
  for (const Column& column : problem_.columns) names.push_back(column.name);
  std::string point;
  size_t shown = 0;
  for (const int j : term.variables()) {
    if (++shown > most_shown) {
      point += ", ...";
      break;
    }
    point += fmt::format("{}{} = {}", shown == 1 ? "" : ", ", names[j], start_[j]);
  }
  throw InputError(DiagnosticCode::bad_number,
                   fmt::format("{} has no finite {} at the start ({}); {}",
                               quote(to_string(term, names)), missing, point, advice_));
}

}  // namespace lpcircuit::reader
