// What the datasheets of known parts say, beyond a part set's own figures.
#pragma once

#include "lpcircuit/parts.h"

namespace lpcircuit {

// Why the "opamp", the "comparator" or the "switch" cannot run on the set's supply. Empty if it
// can, or if the chip is not known.
std::string supply_fault(const PartSet& parts, const std::string& kind);

// From the edge of the switch's logic until it conducts. Zero for a switch that is not known.
double switch_closing_seconds(const PartSet& parts);

// With at least the drift of thick film, as resistors of 1% are made of.
PartSet with_thick_film(PartSet parts);

}  // namespace lpcircuit
