// The SPICE text that defines "opamp", "rectifier" and "ideal_diode".
#pragma once

#include <string>

#include "circuit/circuit.h"

namespace lpcircuit {

// Between each supply and its rail, as in models/transistor.sub.
inline constexpr double supply_sense_ohms = 0.01;

// From the voltage that is left between the rails.
inline double sensed_watts(double supply_volts, double rails_volts) {
  return supply_volts / 2 * (supply_volts - rails_volts) / supply_sense_ohms;
}

// For `ideal` or `behavioral`. Both throw InputError if a file that they include is missing or
// holds simulator commands.
std::string macromodel_text(const PartSet& parts, Level level, double charge_weight = 1);
std::string transistor_text(const Process& process);

// The subcircuits of multipliers, shapers and converters, if the circuit has any.
std::string further_models(const Circuit& circuit, const PartSet& parts, Level level);

// The vendor's subcircuit, and a line that puts it between plus, minus, out, vdd and vss.
std::string vendor_definitions(const VendorOpAmp& vendor);
std::string vendor_instance(const VendorOpAmp& vendor);

// Our own three, without the figures that they read. Not for the transistor level.
std::string own_subcircuits(const PartSet& parts, Level level);

// With the models of another corner. Empty if no line of the netlist depends on the corner.
std::optional<std::string> netlist_at_corner(std::string_view netlist, const std::string& corner);

// Of the cells in models/transistor.sub.
int transistor_count(const Circuit& circuit);

// The standard deviation of the input offset of "gain_stages" or "comparator", from the areas of
// its matched transistors.
double mismatch_offset_volts(const Process& process, std::string_view cell);

}  // namespace lpcircuit
