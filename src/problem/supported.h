// The line between the problems that can be read and those that a circuit can solve.
#pragma once

#include "lpcircuit/problem.h"

namespace lpcircuit {

// Throws InputError for an index out of range, a NaN, an infinite coefficient, a position given
// twice or a quadratic entry above the diagonal. No reader produces these.
void require_well_formed(const Problem& problem);

// The same, and also for integer columns unless `relax`, for quadratic rows, and for an objective
// that is not convex (not concave, in a maximization).
void require_supported(const Problem& problem, bool relax);

}  // namespace lpcircuit
