#include "read/formats.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/limits.h"
#include "base/refuse.h"
#include "problem/evaluate.h"
#include "problem/supported.h"
#include "problem/terms.h"

namespace lpcircuit::reader {
namespace {

void require_finite(const Terms& terms) {
  const auto is_finite = [](const auto& term) { return std::isfinite(term.second); };
  if (std::isfinite(terms.constant) && std::ranges::all_of(terms.linear, is_finite) &&
      std::ranges::all_of(terms.nonlinear, has_finite_numbers))
    return;
  refuse(Code::bad_number, "a coefficient is beyond the range of a double");
}

}  // namespace

void set_objective(Problem& problem, const Expression& objective) {
  Terms terms = split_terms(objective);
  std::optional<Terms> expanded = multiplied_out(terms);
  if (expanded && is_convex_form(expanded->quadratic, sense_sign(problem)))
    terms = std::move(*expanded);
  require_finite(terms);
  add_to_objective(problem, terms);
}

void set_row(Problem& problem, int index, const Expression& body) {
  const Terms terms = split_terms(body);
  require_finite(terms);
  limits::nonzeros.require(problem.matrix.size() + terms.linear.size(), "");
  add_to_row(problem, index, terms);
}

}  // namespace lpcircuit::reader
