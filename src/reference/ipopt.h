// The one way into Ipopt.
#pragma once

#include <functional>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "reference/containment.h"

namespace lpcircuit::digital {

// A minimization with two derivatives.
struct SmoothProgram {
  using Values = std::vector<double>;
  using At = std::span<const double>;

  // Gives the limits, and the positions of the rows' slopes (`matrix`) and of the Lagrangian's
  // curvatures (`quadratic`). Nothing else in it counts.
  const Problem& outline;
  size_t equalities = 0;  // Ipopt gets more columns than this.
  Values start = {};

  std::function<double(At x)> objective = {};
  std::function<Values(At x)> gradient = {}, activities = {}, slopes = {};
  std::function<Values(At x, double objective_weight, At row_weights)> curvatures = {};
  double largest_derivative = infinity;  // A point with a larger one counts as undefined.

  // For the option user-scaling.
  double objective_scale = 1;
  Values column_scales = {}, row_scales = {};
};

struct IpoptResult {
  enum class Verdict { converged, infeasible, diverged, none };
  Verdict verdict = Verdict::none;
  std::optional<Point> point = {};      // The last iterate, if it is finite.
  std::vector<double> activities = {};  // At that point.
};

// MUMPS, Ipopt's linear solver, keeps global state, so threads take turns. Hold this while Ipopt
// runs, also in a child process, which must not copy another thread's half-done work.
[[nodiscard]] std::unique_lock<std::mutex> lock_ipopt();

// `options` is in the format of ipopt.opt.
IpoptResult run_ipopt(const SmoothProgram& program, const std::string& options);

enum class Tuning { quick, accurate, cautious };

// Minimizes a convex QP. The point lies a little off the limits that are active at the optimizer.
// It is the last iterate, and conclusive if Ipopt has converged.
SolverOutput run_interior_point(const Problem& problem, Tuning tuning);

inline constexpr auto is_equality = [](const auto& limits) { return limits.lower == limits.upper; };

}  // namespace lpcircuit::digital
