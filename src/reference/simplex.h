// Clp, behind a function.
#pragma once

#include <optional>

#include "lpcircuit/problem.h"
#include "reference/kkt.h"

namespace lpcircuit::digital {

inline constexpr double tight_tolerance = 1e-9;
inline constexpr double loose_tolerance = 1e-7;  // Clp's default.

struct SimplexResult {
  std::optional<Point> optimum = {};
  bool proven_infeasible = false;
};

// Minimizes the linear part of the objective. The tolerance is absolute, for limits and for costs.
SimplexResult run_simplex(const Problem& problem, double tolerance);

}  // namespace lpcircuit::digital
