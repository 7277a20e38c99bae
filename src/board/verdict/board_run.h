// The verdict on a board, from a run of the schematic's own parts.
#pragma once

#include <vector>

#include "board/assembly/assembly.h"
#include "lpcircuit/board.h"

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

// The verdict on a problem's board over the ranges of its live inputs.
struct RangeVerdict {
  // For each live input, the ends of the values that were tried and have an optimizer. Empty if the
  // board has no input pins.
  std::vector<LiveInput> ranges = {};
  std::optional<Result> miss = {};        // The first, with its values in the message.
  std::vector<Diagnostic> warnings = {};  // Of stated ranges that reach further.
};

// For a physical design, with exact parts and piecewise-linear diodes.
RangeVerdict judge_over_ranges(const Design& design, const BoardOptions& options);

}  // namespace lpcircuit::board
