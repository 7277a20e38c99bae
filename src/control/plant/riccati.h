// The discrete algebraic Riccati equation.
#pragma once

#include <Eigen/Core>

#include "control/plant/plant.h"

namespace lpcircuit {

// The least cost x'Px of all steps from x on, for x+ = Ax + Bu and a cost of x'Qx + u'Ru a step. R
// must be positive definite. Empty if that cost has no bound.
std::optional<Eigen::MatrixXd> solve_riccati(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b,
                                             const Eigen::MatrixXd& q, const Eigen::MatrixXd& r);

// That for the task's own weights. `sizes` are those of its signals. Throws InputError.
WeightMatrix terminal_cost(const ControlTask& task, const AffineMap& step_map,
                           const std::vector<double>& sizes);

}  // namespace lpcircuit
