// From a brief to a circuit: the choice of topology, its tuning, and resistors that can be bought.
#pragma once

#include "study/tune.h"

namespace lpcircuit {

// Sets the design's topology and choice, and adds to its warnings.
Tuned design_circuit(Design& design, const Brief& brief);

}  // namespace lpcircuit
