// The verdict on a problem's board over the ranges of its live inputs.
#pragma once

#include "lpcircuit/board.h"

namespace lpcircuit::board {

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
