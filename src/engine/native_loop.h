// A closed loop in the native engine.
#pragma once

#include "circuit/bench.h"
#include "engine/run.h"

namespace lpcircuit {

// Like run_ngspice_loop(), for a variation of the bench's circuit.
Trace run_native_loop(const Bench& bench, Circuit circuit, const Deadline& deadline);

}  // namespace lpcircuit
