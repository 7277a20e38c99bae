// The plant under the processor array.
#pragma once

#include "control/array_setup.h"
#include "control/horizon.h"
#include "control/loop_score.h"

namespace lpcircuit {

// The result must have its digital loop, and gets the rest.
void run_array_loop(const ControlTask& task, const ArraySetup& setup, const LimitChecks& checks,
                    const LoopScorer& scorer, const ControlOptions& options, ControlResult& result);

}  // namespace lpcircuit
