// Resistors that can be bought, in place of those that cannot.
#pragma once

#include <vector>

#include "circuit/circuit.h"

namespace lpcircuit {

// Replaces each resistor above the part set's range that runs from a driven node to a virtual
// ground with a T of three. One that is too large even for that is dropped if it carries less than
// `negligible` of its summing node's conductance. Returns how many were dropped.
int replace_large_resistors(Circuit& circuit, const PartSet& parts, Series series,
                            double negligible);

// As indices of parts.
std::vector<int> resistors_out_of_range(const Circuit& circuit, const PartSet& parts);

}  // namespace lpcircuit
