#pragma once

#include "lpcircuit/reference.h"
#include "reference/polish.h"

namespace lpcircuit {

// solve_reference(), but quicker for a QP that differs a little from the one that `before`
// answered.
Reference solve_reference_near(const Problem& problem, const Reference& before,
                               digital::Multipliers multipliers = digital::Multipliers::least);

}  // namespace lpcircuit
