// A transient in libngspice. The library has global state and does not survive its own errors, so
// each run gets a process of its own.
#pragma once

#include <array>
#include <complex>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "circuit/deck.h"
#include "engine/run.h"
#include "lpcircuit/error.h"

namespace lpcircuit {

// `deck` names the netlist's nodes and says when to stop. `in_legs` lets a stalled run start again
// from its last voltages, which no source may depend on the time for. Throws InputError for a fault
// in an included file, or in the netlist if it is the user's `edited_file`, and otherwise
// SimulatorError, TimeoutError or Cancelled. Safe to call from several threads. It goes on from
// where `before` ended, if that is a run of ngspice.
Run run_ngspice(const Deck& deck, std::string_view netlist, bool in_legs, const Deadline& deadline,
                const std::string& edited_file = {}, const Run& before = {});

// From these voltages of the circuit's Network, with steps that resolve 4e-4 of full scale or
// less. Throws as run_ngspice() does.
Run run_ngspice_from(const Deck& deck, std::string_view netlist, std::span<const double> start,
                     const Deadline& deadline);

// ngspice loses its way in some vendors' models, and where it does changes with any setting. These
// are tried in turn.
struct Attempt {
  bool from_operating_point;
  std::string_view options;
};
inline constexpr std::array<Attempt, 6> vendor_attempts = {
    {{true, ""},
     {false, ""},
     {true, "trtol=7 reltol=3e-3 vntol=1e-4"},
     {false, "trtol=7 reltol=3e-3 vntol=1e-4"},
     {true, "trtol=20 reltol=3e-3 vntol=1e-3 abstol=1e-7 gmin=1e-9 itl4=100"},
     {true, "trtol=7 maxord=1 itl4=100"}}};

auto first_that_works(const auto& run) {
  for (const Attempt& attempt : std::span(vendor_attempts).first(vendor_attempts.size() - 1)) {
    try {
      return run(attempt);
    } catch (const TimeoutError&) {
      throw;
    } catch (const SimulatorError&) {  // The last one's is reported.
    }
  }
  return run(vendor_attempts.back());
}

// Runs the netlist's own analysis, and returns the saved nodes. The trace ends early if the
// circuit diverges, or oscillates so fast that the end is out of reach. Throws SimulatorError,
// TimeoutError or Cancelled.
Trace run_ngspice_loop(const Deck& deck, std::string_view netlist, const Deadline& deadline);

using Vector = std::vector<std::complex<double>>;

// One analysis of a small test circuit. `expanded` has a title and no ".end". `analysis` is a
// command such as "op". Returns the named vectors. Throws SimulatorError.
std::vector<Vector> analyze(const std::string& expanded, bool pspice, const std::string& analysis,
                            const std::vector<std::string>& names, const Deadline& deadline);

}  // namespace lpcircuit
