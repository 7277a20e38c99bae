// A chip as SPICE text.
#pragma once

#include "chip/chip_netlist.h"

namespace lpcircuit {

std::string device_line(const InstalledProcess& process, const FoundryDevice& device);
std::string cell_text(const InstalledProcess& process, const Cell& cell);

// The same twins, whose netlist has a plain resistor with the measured figures in place of the
// process's model. ngspice runs that several times faster.
PartSet with_plain_resistors(const PartSet& twins);

// The models, the chip's subcircuit with its cells, and the instance of it in its test bench.
std::string chip_text(const Deck& deck, const std::vector<std::string>& titles);

}  // namespace lpcircuit
