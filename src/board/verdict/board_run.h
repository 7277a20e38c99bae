// The verdict on a board, from a run of the schematic's own parts.
#pragma once

#include <vector>

#include "board/assembly/assembly.h"

namespace lpcircuit::board {

struct BoardRun {
  Result result = {};
  Deck deck;  // With the time at which the schematic's own transient ends.
  std::string netlist;
  std::vector<double> volts = {};   // By node, at that time.
  bool is_first_round_off = false;  // With converters: too far for the rounds to stand for it.
};

// `design` is the physical circuit with piecewise-linear diodes. Its linear model judges the
// stability, and its rounds stand for those of refinement. Throws SimulatorError.
BoardRun run_board(const Design& design, const Assembly& assembly, const BoardOptions& options);

// Of the run with exact parts: the end of the range that is further from 25 C.
std::optional<double> nominal_celsius(const BoardOptions& options);

// By node. Empty if no such point is found.
std::vector<double> resting_volts(const Design& design);

// Of each node's voltage at rest, over boards that vary so.
std::vector<double> deviations_of(const Design& design, const Variation& variation);

}  // namespace lpcircuit::board
