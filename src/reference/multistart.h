// The best answer for a problem without integer columns.
#pragma once

#include <optional>

#include "lpcircuit/reference.h"

namespace lpcircuit::digital {

inline constexpr int full_start_count = 16;

// Exact if the problem is convex and quadratic once its fixed columns are put in, and otherwise the
// best of `start_count` local searches. Empty if they reach no verdict.
std::optional<Reference> solve_continuous(const Problem& problem, int start_count);

}  // namespace lpcircuit::digital
