// The line between the problems that can be read and those that a circuit can solve.
#pragma once

#include <span>

#include "lpcircuit/problem.h"

namespace lpcircuit {

// Throws InputError for an index out of range, a NaN, an infinite coefficient, a position given
// twice or a quadratic entry above the diagonal. No reader produces these.
void require_well_formed(const Problem& problem);

// The same, and also for integer columns unless `relax`, for quadratic rows, for expressions, and
// for an objective that is not convex (not concave, in a maximization).
void require_supported(const Problem& problem, bool relax);

// What the penalty circuit asks: a well-formed problem whose integer columns, unless `relax`, are
// binary or fixed.
void require_general(const Problem& problem, bool relax);

// Whether the objective or a row has a `nonlinear` part.
bool has_expressions(const Problem& problem);

// Linear rows, and a linear or convex quadratic objective. Integrality plays no part.
bool is_convex_qp(const Problem& problem);

// Whether sign * x'Qx is convex, but for the rounding of Q to six digits.
bool is_convex_form(std::span<const Entry> triangle, double sign);

// Integer, with bounds within [0, 1].
bool is_binary(const Column& column);

}  // namespace lpcircuit
