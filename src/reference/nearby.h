// Solves that know more than the problem: an answer close by, or the sizes of the columns.
#pragma once

#include <span>

#include "lpcircuit/reference.h"
#include "reference/polish.h"

namespace lpcircuit {

// solve_reference(), but quicker for a QP that differs a little from the one that `before`
// answered.
Reference solve_reference_near(const Problem& problem, const Reference& before);

// The same where each column's size is known, so that no scaling is guessed from the matrix. The
// solvers then see the same numbers in any units. `before` may be empty.
Reference solve_reference_sized(const Problem& problem, std::span<const double> column_sizes,
                                const Reference& before,
                                digital::Multipliers multipliers = digital::Multipliers::least);

}  // namespace lpcircuit
