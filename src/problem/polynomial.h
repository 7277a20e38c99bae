// Expressions multiplied out.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "lpcircuit/problem.h"

namespace lpcircuit {

// Sorted variable indices, repeated for powers. The constant term's is empty.
using Monomial = std::vector<int>;
// No coefficient is zero.
using Polynomial = std::map<Monomial, double>;

void drop_zero_terms(auto& coefficients) {
  std::erase_if(coefficients, [](const auto& term) { return term.second == 0; });
}

// Empty if the expression or a part of it is no polynomial of at most that degree, or if the
// expansion is huge or overflows.
std::optional<Polynomial> as_polynomial(const Expression& expression, int highest_degree);

// The lower triangle of the Q for which x'Qx/2 gives the terms of degree 2.
std::vector<Entry> quadratic_triangle(const Polynomial& polynomial);

}  // namespace lpcircuit
