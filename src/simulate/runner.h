// Runs a design's circuit, or a variation of it, on either engine.
#pragma once

#include "engine/native/nodal_system.h"
#include "lpcircuit/simulate.h"
#include "simulate/verdict.h"

namespace lpcircuit {

// Whether ngspice would take minutes.
bool is_too_large_for_ngspice(const Testbench& testbench);

// Whether it would take over five seconds or so for a run of that many native steps.
bool is_too_long_for_ngspice(const Design& design, long steps);

// The engine that will really run. `notes` is told if that is not the one asked for.
Engine choose_engine(const Testbench& testbench, Engine asked, bool many_runs,
                     std::vector<std::string>& notes);

// `circuit` has the structure of the design's own, and `system` models it. It starts where `before`
// ended, or from power-on if that is empty.
Run run_circuit(const Design& design, const Circuit& circuit, NodalSystem& system, Engine engine,
                const Deadline& deadline, const Run& before = {});

// In ngspice, from `rest` with a seeded disturbance on every node.
Run run_disturbed(const Design& design, const Circuit& circuit, std::vector<double> rest,
                  const Deadline& deadline);

// The whole result of a run of the design's own circuit, which `result.engine` has made.
void complete_result(const Design& design, const Judge& judge, const SimulateOptions& options,
                     NodalSystem& system, Run run, const Verdict& verdict, Result& result);

}  // namespace lpcircuit
