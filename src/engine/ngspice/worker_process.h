// The child process in which a simulator runs.
#pragma once

#include <functional>
#include <string>

#include "base/child_process.h"
#include "engine/run.h"

namespace lpcircuit {

// The child starts in an empty private folder, and dies with the caller. Returns its reply.
// Throws SimulatorError if it crashed, and what `deadline` throws.
std::string run_in_worker(const std::function<void(const Reply&)>& work, const Deadline& deadline);

}  // namespace lpcircuit
