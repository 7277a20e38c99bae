// The child process in which a simulator runs.
#pragma once

#include <string>

#include "base/child_process.h"
#include "base/stage.h"
#include "engine/run.h"

namespace lpcircuit {

// The child starts in an empty private folder, and dies with the caller. Returns its reply.
// Throws SimulatorError if it crashed, and what `deadline` throws. The stage counts its advances.
std::string run_in_worker(ChildWork work, std::string_view request, const Deadline& deadline,
                          Stage* stage = nullptr);

}  // namespace lpcircuit
