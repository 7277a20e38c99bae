// Resistors in the values that are sold (IEC 60063).
#pragma once

#include "circuit/circuit.h"

namespace lpcircuit {

double nearest_in_series(double ohms, Series series);

// False for a load, for what only sets the speed, and for each of two equal resistors in a ratio.
bool sets_the_answer(std::string_view role);

// With `pairs`, a resistor that sets the answer becomes two in series where that is closer. The
// second one's role ends in "_b", and neither is below `lowest_ohms`.
void round_resistors(Circuit& circuit, Series series, bool pairs, double lowest_ohms);

}  // namespace lpcircuit
