// In an ill-conditioned problem, large costs cancel to a small x. Summed at each row, they would
// make every summer slow, and each would cancel with errors of its own. So they are first mixed
// into modes, whose errors act as small changes of the inputs themselves.
#pragma once

#include <Eigen/Core>

#include "testbench/specification.h"

namespace lpcircuit {

// The modes are mix * inputs + offsets, each within about [-1, 1].
struct InputModes {
  Eigen::MatrixXd mix = {};
  Eigen::VectorXd offsets = {};
  Eigen::MatrixXd by_mode = {};  // Takes the place of the gains from the inputs.
};

// `by_input` has the gains from each input to signals that have these ranges.
InputModes find_modes(const Eigen::MatrixXd& by_input, const Eigen::VectorXd& ranges,
                      const Specification& spec);

}  // namespace lpcircuit
