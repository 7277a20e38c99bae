// Keeps each inverting amplifier's own loop stable.
#pragma once

#include <set>

#include "circuit/circuit.h"

namespace lpcircuit {

// An amplifier whose feedback resistor lags too much behind the capacitance at its input gets a
// capacitor across it. An op-amp that cannot take full feedback gets a resistor and a capacitor
// from its input to ground instead, which lower its loop gain at high frequencies only.
void compensate(Circuit& circuit, const PartSet& parts, std::span<const double> node_farads,
                double least_farads);

// Gives each op-amp of these blocks the same resistance at both inputs, so that their bias currents
// cancel.
void balance_bias(Circuit& circuit, const PartSet& parts, const std::set<int>& blocks);

}  // namespace lpcircuit
