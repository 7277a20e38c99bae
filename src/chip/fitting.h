// From a topology's circuit to one that a chip can hold. The result is still of typed parts, and is
// the chip's twin in the native engine.
#pragma once

#include "chip/kit.h"

namespace lpcircuit {

// Derives the constants from one reference pin, takes small gains from taps, and adds the supplies.
void fit_to_chip(Circuit& circuit, const ChipKit& kit);

// Takes the small gains of parts that were added since from taps too.
void tap_small_gains(Circuit& circuit, const ChipKit& kit);

// Gives each resistor its strips and each amplifier its size, and each node the capacitance of its
// resistors. Call it again once parts have been added. The largest signal is `volts`.
void size_devices(Circuit& circuit, const ChipKit& kit, double volts);

// Those of vdd and vss.
std::vector<Node> supply_nodes(const Circuit& circuit);

}  // namespace lpcircuit
