// The values at a controller's pins for which its board has been judged.
#pragma once

#include "control/analog/analog_design.h"

namespace lpcircuit::board {

struct PinRange {
  double low = infinity, high = -infinity;
};

// For each of the circuit's parameters: what it takes in the result's loop, in the stated regions,
// and in those of a few runs from other starts that the circuit follows.
std::vector<PinRange> judged_ranges(const LoopSetup& loop, const AnalogDesign& analog,
                                    const ControlResult& result);

// Of each limit on a state or an output that lies beyond those ranges, and each limit on an input
// that lies beyond its `reach`, which is the most that its pin can give.
void warn_of_limits_beyond(const LoopSetup& loop, const Horizon& circuit_form,
                           const std::vector<PinRange>& ranges, const std::vector<PinRange>& reach,
                           ControlResult& result);

}  // namespace lpcircuit::board
