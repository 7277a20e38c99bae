// What a manifest keeps of a chip, from which its twins are measured again.
#pragma once

#include <nlohmann/json.hpp>

#include "testbench/testbench.h"

namespace lpcircuit {

nlohmann::json chip_record(const Deck& deck);

// Gives the design its process, its cells and the conditions of its `chip`, and the circuit its
// draw. Throws std::invalid_argument and what the JSON does.
void read_chip_record(const nlohmann::json& json, Design& design, Circuit& circuit);

}  // namespace lpcircuit
