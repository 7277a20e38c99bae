#pragma once

#include "lpcircuit/reference.h"

namespace lpcircuit::digital {

// The exact optimum of a problem whose columns are all fixed or binary in [0, 1]. Points where a
// function is undefined count as infeasible. All multipliers are zero.
Reference enumerate_binaries(const Problem& problem);

}  // namespace lpcircuit::digital
