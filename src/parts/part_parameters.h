// What follows from a part set's numbers.
#pragma once

#include "lpcircuit/parts.h"

namespace lpcircuit {

// Throws InputError, naming the first figure that is out of range.
void validate(const PartSet& parts);

// The op-amp's unity-gain frequency, in rad/s.
double bandwidth(const PartSet& parts);

// False for an optional figure at its default.
bool has_effect(const PartSet& parts, const PartParameter& parameter);

// Whether the op-amp has a figure that the one-pole model lacks.
bool needs_full_model(const PartSet& parts);

// The second pole comes with a zero in the right half-plane, (1 - sT) / (1 + sT), as in a
// Miller-compensated stage. It costs phase and no gain. This is T.
double second_pole_seconds(const PartSet& parts);

double node_farads(const PartSet& parts);  // At an op-amp's input.
// Of the pad and track at one end of a resistor: an assumed fiftieth of a node's own.
inline double resistor_end_farads(const PartSet& parts) { return parts.parasitic_farads / 50; }
double supply_volts(const PartSet& parts);

inline constexpr double rated_celsius = 25;  // At which the figures hold.

// `parts` as `level` models them: the ideal level has infinite gain, slew rate and rails.
PartSet at_level(PartSet parts, Level level);

}  // namespace lpcircuit
