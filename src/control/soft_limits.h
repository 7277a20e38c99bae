// What it costs to pass a state's limit.
#pragma once

#include "control/plant.h"

namespace lpcircuit {

// For each state: the task's own weight, or else one that outweighs what passing the limit could
// save, and little more, since a circuit must have room for it.
std::vector<double> soft_weights(const ControlTask& task, const AffineMap& step_map);

}  // namespace lpcircuit
