// A transient in libngspice. The library has global state and does not survive its own errors, so
// each run gets a process of its own.
#pragma once

#include <string>
#include <string_view>

#include "circuit/bench.h"
#include "engine/run.h"

namespace lpcircuit {

// `bench` names the netlist's nodes and says when to stop. `in_legs` lets a stalled run start again
// from its last voltages, which no source may depend on the time for. Throws InputError for a fault
// in an included file, or in the netlist if it is the user's `edited_file`, and otherwise
// SimulatorError, TimeoutError or Cancelled. Safe to call from several threads.
Run run_ngspice(const Bench& bench, std::string_view netlist, bool in_legs,
                const Deadline& deadline, const std::string& edited_file = {});

}  // namespace lpcircuit
