// The simulation models of a board's components, for KiCad and for our own run of them.
#pragma once

#include <string>

#include "board/assembly/assembly.h"

namespace lpcircuit::board {

// Each subcircuit's pins are the component's, in the order of their numbers.
std::string model_library(const Assembly& assembly, const PartSet& parts);

// The .options, .save and .tran lines, with these nodes saved.
std::string analysis_lines(const Deck& deck, const std::vector<std::string>& saved);

// With the deck's plant, if it has one.
std::string board_netlist(const Assembly& assembly, const Deck& deck);

}  // namespace lpcircuit::board
