// Keeps each inverting amplifier's own loop stable.
#pragma once

#include "circuit/circuit.h"

namespace lpcircuit {

// An amplifier whose feedback resistor lags too much behind the capacitance at its input gets a
// capacitor across it. An op-amp that cannot take full feedback gets a resistor and a capacitor
// from its input to ground instead, which lower its loop gain at high frequencies only.
void compensate(Circuit& circuit, const PartSet& parts);

}  // namespace lpcircuit
