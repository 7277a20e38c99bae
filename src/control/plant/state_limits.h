// Keeping the states within their limits between the steps, and saying why one was passed.
#pragma once

#include "control/digital/loop_score.h"
#include "control/plant/horizon.h"
#include "engine/run.h"

namespace lpcircuit {

// The result must have the digital loop with checks at the steps alone. If a state passes a limit
// there, it gets the loop with the fewest further checks that keep it. Returns those,
// and the limits that the loop stays too far from to need any. Under a clock, only
// `check_between_ticks` adds checks.
LimitChecks choose_limit_checks(const ControlTask& task, const Deadline& deadline,
                                ControlResult& result);

// Adds a warning for each state that the result's loop takes more than 1% of its range past a
// limit, at a tick or between two, with the cause and any remedy that was found to work.
void warn_of_passed_limits(const ControlTask& task, const LoopScorer& scorer,
                           const Deadline& deadline, ControlResult& result);

}  // namespace lpcircuit
