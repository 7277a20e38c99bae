// A transient in libngspice. The library has global state and does not survive its own errors, so
// each run gets a process of its own.
#pragma once

#include <string_view>

#include "circuit/bench.h"
#include "engine/run.h"

namespace lpcircuit {

// Runs `netlist`, which must be free of commands. `bench` names its nodes and says when to stop.
// `in_legs` lets a stalled run start again from its last voltages, which no source may depend on
// the time for. Throws SimulatorError, TimeoutError or Cancelled. Safe to call from several
// threads.
Run run_ngspice(const Bench& bench, std::string_view netlist, bool in_legs,
                const Deadline& deadline);

}  // namespace lpcircuit
