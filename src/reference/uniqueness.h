#pragma once

#include "lpcircuit/problem.h"
#include "lpcircuit/reference.h"

namespace lpcircuit {

// Whether reference.x is the only optimizer; false if there is none, and for all but convex QPs.
// Integrality plays no part. Where there are several, a circuit may rightly settle far from the
// reference.
bool optimizer_is_unique(const Problem& problem, const Reference& reference);

}  // namespace lpcircuit
