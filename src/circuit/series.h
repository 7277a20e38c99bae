// Resistors in the values that are sold (IEC 60063).
#pragma once

#include "circuit/circuit.h"

namespace lpcircuit {

double nearest_in_series(double ohms, Series series);

// With `pairs`, a resistor becomes two in series where that is closer. The second one's role ends
// in
// "_b", and is never below `lowest_ohms`.
void round_resistors(Circuit& circuit, Series series, bool pairs, double lowest_ohms);

}  // namespace lpcircuit
