// What follows from a part set's numbers.
#pragma once

#include "lpcircuit/parts.h"

namespace lpcircuit {

// Throws InputError, naming the first figure that is out of range.
void validate(const PartSet& parts);

// The op-amp's unity-gain frequency, in rad/s.
double bandwidth(const PartSet& parts);

// `parts` as `level` models them: the ideal level has infinite gain, slew rate and rails.
PartSet at_level(PartSet parts, Level level);

}  // namespace lpcircuit
