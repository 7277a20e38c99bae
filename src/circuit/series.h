// Resistors in the values that are sold (IEC 60063).
#pragma once

#include "circuit/circuit.h"

namespace lpcircuit {

double nearest_in_series(double ohms, Series series);

// Those from `lowest` to `highest` ohms, in order.
std::vector<double> series_values(Series series, double lowest, double highest);

// Makes that part `first`. Unless `second_ohms` is zero, those go in series at its end b.
void place_pair(Circuit& circuit, size_t index, Resistor first, double second_ohms);

// With `pairs`, a resistor that sets the answer becomes two in series where that is closer.
// Neither is below `lowest_ohms`.
void round_resistors(Circuit& circuit, Series series, bool pairs, double lowest_ohms);

}  // namespace lpcircuit
