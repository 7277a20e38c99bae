// How far a task's signals move, so that nothing else needs to assume a unit.
#pragma once

#include <vector>

#include "lpcircuit/control_task.h"

namespace lpcircuit {

// For each signal, a rough size of its moves that is known before any run. It
// is above zero, follows the signal's unit, and does not grow with a limit that is far away.
// Throws InputError.
std::vector<double> signal_sizes(const ControlTask& task);

}  // namespace lpcircuit
