// What the design step must know of real hardware: measured cells, and resistors that can be
// bought.
#pragma once

#include "report/advice.h"
#include "testbench/testbench.h"

namespace lpcircuit {

// The options with the figures that the subcircuits really have, where those are transistors or a
// vendor's. The design step then works on a behavioral stand-in with these figures.
CompileOptions with_measured_parts(CompileOptions options);

// The built-in sets of chips, other than the one in use. Empty unless that is of chips too.
std::vector<PartSet> other_chips(const CompileOptions& options);

// Whether the figures are a datasheet's or are measured, so that no advice may change one.
bool has_fixed_figures(const CompileOptions& options);

// Gives such a testbench its real subcircuits.
void attach_subcircuits(Testbench& testbench, const Design& design);

// A lower impedance that brings the largest resistor nearer the range, if that is needed and the
// outputs can drive it.
std::optional<double> impedance_for_range(const Testbench& testbench, double impedance_ohms);

// Names the resistors outside the part set's range. Empty if there are none.
std::optional<Advice> why_unbuildable(const Design& design, const Testbench& testbench);

// Of those resistors, of terms that were left out, and of parts and dialects that were assumed.
void warn_of_parts(const Testbench& testbench, Design& design);

}  // namespace lpcircuit
