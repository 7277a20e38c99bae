// The circuit of Vichik and Borrelli (2014). docs/background/circuits.md has its equations.
#pragma once

#include "topology/kit/schematic.h"

namespace lpcircuit {

struct ResistiveSettings {
  double drive;    // The objective's weight against the network's own quadratic term.
  double volts;    // Of a variable at 1.
  double siemens;  // Into each row's node.
  double switch_ohms;
  double bandwidth;  // rad/s
};

// The problem's Q must be diagonally dominant: see scale/lift.h.
Schematic build_resistive(const ScaledProblem& problem, const ResistiveSettings& settings);

}  // namespace lpcircuit
