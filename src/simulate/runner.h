// Runs a design's circuit, or a variation of it, on either engine.
#pragma once

#include "engine/native/nodal_system.h"
#include "lpcircuit/simulate.h"
#include "testbench/testbench.h"

namespace lpcircuit {

// Whether ngspice would take minutes.
bool is_too_large_for_ngspice(const Design& design);

// The engine that will really run. `notes` is told if that is not the one asked for.
Engine choose_engine(const Design& design, Engine asked, bool many_runs,
                     std::vector<std::string>& notes);

// `circuit` has the structure of the design's own, and `system` models it.
Run run_circuit(const Design& design, const Circuit& circuit, NodalSystem& system, Engine engine,
                const Deadline& deadline);

}  // namespace lpcircuit
