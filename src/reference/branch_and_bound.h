#pragma once

#include <optional>

#include "lpcircuit/reference.h"

namespace lpcircuit::digital {

// The exact optimum of a convex QP whose integer columns are fixed or binary in [0, 1]. Empty if
// that takes more than `node_limit` relaxations.
std::optional<Reference> branch_and_bound(const Problem& problem, int node_limit);

}  // namespace lpcircuit::digital
