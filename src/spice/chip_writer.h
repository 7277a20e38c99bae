// A chip as SPICE text.
#pragma once

#include "chip/chip_netlist.h"

namespace lpcircuit {

std::string device_line(const InstalledProcess& process, const FoundryDevice& device);
std::string cell_text(const InstalledProcess& process, const Cell& cell);

// The models, the chip's subcircuit with its cells, and the instance of it in its test bench.
std::string chip_text(const Deck& deck, const std::vector<std::string>& titles);

}  // namespace lpcircuit
