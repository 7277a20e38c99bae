// The yardstick: each horizon's problem, solved exactly.
#pragma once

#include "control/horizon.h"
#include "control/sampled_loop.h"

namespace lpcircuit {

// Sets the result's digital trajectory and time. Throws InputError if no input meets the limits.
void run_digital_loop(const ControlTask& task, const Horizon& horizon, const Deadline& deadline,
                      ControlResult& result);

}  // namespace lpcircuit
