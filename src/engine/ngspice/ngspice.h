// A transient in libngspice. The library has global state and does not survive its own errors, so
// each run gets a process of its own.
#pragma once

#include <complex>
#include <string>
#include <string_view>
#include <vector>

#include "circuit/deck.h"
#include "engine/run.h"

namespace lpcircuit {

// `deck` names the netlist's nodes and says when to stop. `in_legs` lets a stalled run start again
// from its last voltages, which no source may depend on the time for. Throws InputError for a fault
// in an included file, or in the netlist if it is the user's `edited_file`, and otherwise
// SimulatorError, TimeoutError or Cancelled. Safe to call from several threads. It goes on from
// where `before` ended, if that is a run of ngspice.
Run run_ngspice(const Deck& deck, std::string_view netlist, bool in_legs, const Deadline& deadline,
                const std::string& edited_file = {}, const Run& before = {});

// Runs the netlist's own analysis, and returns the logged nodes. The trace ends early if the
// circuit diverges, or oscillates so fast that the end is out of reach. Throws SimulatorError,
// TimeoutError or Cancelled.
Trace run_ngspice_loop(const Deck& deck, std::string_view netlist, const Deadline& deadline);

using Vector = std::vector<std::complex<double>>;

// One analysis of a small test circuit. `expanded` has a title and no ".end". `analysis` is a
// command such as "op". Returns the named vectors. Throws SimulatorError.
std::vector<Vector> analyze(const std::string& expanded, bool pspice, const std::string& analysis,
                            const std::vector<std::string>& names);

}  // namespace lpcircuit
