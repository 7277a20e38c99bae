// A netlist's transient, set up so that stock ngspice gets through it in one run.
#pragma once

#include <string>

#include "circuit/deck.h"

namespace lpcircuit {

// Without these, ngspice stalls in some vendors' op-amps.
inline constexpr std::string_view loose_options =
    ".options method=gear reltol=3e-3 abstol=1e-6 vntol=1e-4 chgtol=1e-10 itl4=100 rshunt=1e10";

// The .options, .ic, .save and .tran lines.
std::string analysis_text(const Deck& deck);

// For the models that follow the temperature. Empty if the circuit has none.
std::string temperature_line(const Circuit& circuit);

// How much more the charges inside op-amps and comparators count for ngspice's choice of step than
// those on the circuit's nodes.
double charge_weight(const Deck& deck);

// The widest trtol that keeps the settling time right. It is the error of one step, in thousandths
// of full scale.
double step_tolerance(const Deck& deck);
bool takes_long_steps(const Deck& deck);  // Whether that is widened for the circuit's size.

// Whether this is the line of wider tolerances. It is no part of the circuit, and the test for rest
// would fail with it.
bool is_for_stock_ngspice(std::string_view statement);

// The longest transient that one run can span, given the short steps that it needs at power-on.
double longest_run_seconds(const Deck& deck);

}  // namespace lpcircuit
