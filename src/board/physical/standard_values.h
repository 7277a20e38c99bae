// Resistors and capacitors in values that are sold, and in few of them.
#pragma once

#include "circuit/circuit.h"

namespace lpcircuit::board {

struct ValueRule {
  Series series = Series::e192;  // The finest that may be used.
  bool pairs = true;             // Two resistors in series, where one is not close enough.
  double tolerance = 1e-3;       // That the resistors are marked with.
  // The relative error that rounding may add to a sum. A resistor that has a small share in its sum
  // may be further off.
  double slack = 2e-5;
};

// Rounds those resistors whose values need not be close.
void round_rough_resistors(Circuit& circuit, const PartSet& parts, const ValueRule& rule);

// Rounds all others, and the capacitors. Throws InputError for a capacitor that is too large.
void choose_standard_values(Circuit& circuit, const PartSet& parts, const ValueRule& rule);

}  // namespace lpcircuit::board
