// An expression as a sum of a constant, linear terms and the rest.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "lpcircuit/problem.h"

namespace lpcircuit {

struct Terms {
  double constant = 0;
  std::map<int, double> linear = {};  // By variable. No coefficient is zero.
  std::vector<Entry> quadratic = {};  // Stored like Problem::quadratic.
  std::vector<Expression> nonlinear = {};
};

bool has_finite_numbers(const Expression& expression);

// Opens sums and their constant multiples, and nothing else. `quadratic` stays empty.
Terms split_terms(const Expression& expression);

// The same function without nonlinear terms, if together they have degree 2 at most.
std::optional<Terms> multiplied_out(const Terms& terms);

// Add the terms to what the problem has, which must be nothing quadratic or nonlinear. A row's
// constant moves its sides, and the row must have no entries in the matrix yet.
void add_to_objective(Problem& problem, const Terms& terms);
void add_to_row(Problem& problem, int index, const Terms& terms);

}  // namespace lpcircuit
