// The verdict on a board, from a run of the schematic's own parts.
#pragma once

#include <vector>

#include "board/assembly.h"

namespace lpcircuit::board {

struct BoardRun {
  Result result = {};
  Deck deck;  // With the time at which the schematic's own transient ends.
  std::string netlist;
  std::vector<double> volts = {};  // By node, at that time.
};

// `design` is the physical circuit with piecewise-linear diodes. Its linear model judges the
// stability, and its rounds stand for those of refinement. Throws SimulatorError.
BoardRun run_board(const Design& design, const Assembly& assembly, double timeout_seconds);

// Of each node's voltage at rest, over boards with the part set's tolerances.
std::vector<double> deviations_of(const Design& design);

}  // namespace lpcircuit::board
