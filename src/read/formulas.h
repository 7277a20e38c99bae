// For the formats that give the objective and the rows as expressions.
#pragma once

#include "lpcircuit/problem.h"

namespace lpcircuit::reader {

// These split an expression into a problem's linear, quadratic and other terms. They throw
// InputError, without a place, for a number that is not finite and for too many nonzeros.
void set_objective(Problem& problem, const Expression& objective);
void set_row(Problem& problem, int index, const Expression& body);

}  // namespace lpcircuit::reader
