// Why an analog loop misses or is slow, and what cures it. Each remedy is run before it is given.
#pragma once

#include "control/analog_design.h"

namespace lpcircuit {

// The result must have its loop and its status. It gets the message, and warnings.
void advise(const ControlTask& task, const Horizon& horizon, const LoopScorer& scorer,
            const AnalogDesign& analog, const ControlOptions& options, ControlResult& result);

}  // namespace lpcircuit
