// A design's netlist, and the summary of it that the public Design holds.
#pragma once

#include <string>
#include <vector>

#include "study/rig.h"

namespace lpcircuit {

// Writes the netlist, with these lines of comment at its head, and gives the design the rig.
void attach_circuit(Design& design, Rig rig, const std::vector<std::string>& remarks);

}  // namespace lpcircuit
