// Questions about the directions in which a point can move without meeting curvature.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "lpcircuit/problem.h"
#include "reference/kkt.h"

namespace lpcircuit::digital {

// A direction d with Qd = 0 and cost'd < 0 that crosses none of the `walls`, if there is one.
std::optional<std::vector<double>> flat_descent(const Problem& problem, const ActiveSet& walls,
                                                std::span<const double> cost);

// The walls between which the set of optimizers extends from one of them.
ActiveSet optimal_face(const Problem& problem, const Point& optimum);

// The optimizer of least 1-norm, found from any other.
std::optional<std::vector<double>> smallest_optimizer(const Problem& problem, const Point& optimum);

// A direction in which the objective of a feasible minimization falls without end.
std::optional<std::vector<double>> descent_ray(const Problem& problem);

}  // namespace lpcircuit::digital
