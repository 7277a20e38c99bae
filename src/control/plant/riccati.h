// The discrete algebraic Riccati equation, and the space that a linear system can reach.
#pragma once

#include <Eigen/Core>

#include "control/plant/plant.h"

namespace lpcircuit {

// Orthonormal, and spans where the step takes the columns of `starts`. A direction counts if more
// than `least_share` of it is new. A second pass removes what rounding has left of the others.
std::vector<Eigen::VectorXd> krylov_basis(const Eigen::MatrixXd& step,
                                          const Eigen::MatrixXd& starts, int passes,
                                          double least_share);

// The least cost x'Px of all steps from x on, for x+ = Ax + Bu and a cost of x'Qx + u'Ru a step. R
// must be positive definite. Empty if that cost has no bound.
std::optional<Eigen::MatrixXd> solve_riccati(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b,
                                             const Eigen::MatrixXd& q, const Eigen::MatrixXd& r);

// That for the task's own weights. `sizes` are those of its signals. Throws InputError.
WeightMatrix terminal_cost(const ControlTask& task, const AffineMap& step_map,
                           const std::vector<double>& sizes);

}  // namespace lpcircuit
