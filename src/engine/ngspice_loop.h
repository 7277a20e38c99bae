// A transient of a fixed length in libngspice, for a circuit whose surroundings keep it moving.
#pragma once

#include <string_view>

#include "circuit/bench.h"
#include "engine/run.h"

namespace lpcircuit {

// Runs the netlist's own analysis, and returns the logged nodes. The trace ends early if the
// circuit diverges, or oscillates so fast that the end is out of reach. Throws SimulatorError,
// TimeoutError or Cancelled.
Trace run_ngspice_loop(const Bench& bench, std::string_view netlist, const Deadline& deadline);

}  // namespace lpcircuit
