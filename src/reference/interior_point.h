// Ipopt, behind a function.
#pragma once

#include <optional>

#include "lpcircuit/problem.h"
#include "reference/kkt.h"

namespace lpcircuit::digital {

enum class Tuning { quick, accurate, cautious };

struct InteriorResult {
  std::optional<Point> point = {};  // The last iterate, if Ipopt got as far as one.
  bool converged = false;
};

// Minimizes a convex QP. The point lies a little off the limits that are active at the optimizer.
InteriorResult run_interior_point(const Problem& problem, Tuning tuning);

}  // namespace lpcircuit::digital
