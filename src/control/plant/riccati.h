// The discrete algebraic Riccati equation.
#pragma once

#include <Eigen/Core>

#include "control/plant/plant.h"

namespace lpcircuit {

// The least cost x'Px of all steps from x on, for x+ = Ax + Bu. `weights` are those of the states
// and then of the inputs, which must be above zero. Empty if that cost has no bound.
std::optional<Eigen::MatrixXd> solve_riccati(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b,
                                             const Eigen::VectorXd& weights);

// That for the task's own weights. `sizes` are those of its signals. Throws InputError.
Eigen::MatrixXd terminal_cost(const ControlTask& task, const AffineMap& step_map,
                              const std::vector<double>& sizes);

}  // namespace lpcircuit
