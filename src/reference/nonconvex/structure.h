// What kind of problem remains once its expressions are looked into.
#pragma once

#include "lpcircuit/problem.h"

namespace lpcircuit::digital {

inline bool is_fixed(const Column& column) { return column.lower == column.upper; }

// The same rows, columns and optimum. Fixed columns are left only in linear terms, and whatever is
// then of degree 2 at most is held in the matrices, not as an expression.
Problem multiplied_out(const Problem& problem);

// Whether a problem that is multiplied out has a convex quadratic objective and convex quadratic
// rows.
bool is_convex_quadratic(const Problem& problem);

// Whether a row or column has limits that no number keeps.
bool has_crossed_limits(const Problem& problem);

}  // namespace lpcircuit::digital
