// The rows' weights decide how fast the flow is, and do not move its answer.
#pragma once

#include "topology/splitting/flow.h"

namespace lpcircuit {

struct WeightedProblem {
  SplitProblem problem;
  Eigen::VectorXd weights;
  FlowResult flow = {};
};

// The flow is as fast as can be. But where only watched columns are read, it may take up to
// `spare_taus` if that makes them less sensitive to the resistors.
WeightedProblem choose_weights(const Specification& spec, double spare_taus);

}  // namespace lpcircuit
