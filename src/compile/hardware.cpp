#include "compile/hardware.h"

#include <fmt/format.h>

#include <algorithm>

#include "lpcircuit/quantity.h"
#include "spice/subcircuits.h"
#include "topology/kit/ids.h"

namespace lpcircuit {
namespace {

bool has_vendor_model(const CompileOptions& options) {
  return options.level == Level::behavioral && !options.parts.vendor.file.empty();
}

void take_opamp_figures(const Measurements& found, PartSet& parts) {
  parts.gain = found.gain;
  parts.gbw_hz = found.gbw_hz;
  parts.slew_volts_per_second = found.slew_volts_per_second;
  parts.rail_volts = found.swing_volts;
  parts.output_ohms = found.output_ohms;
}

PartSet chip_parts(const Process& process, double resistor_tolerance) {
  const Measurements found = measure(process);
  PartSet parts = load_part_set("generic");
  parts.name = process.name;
  take_opamp_figures(found, parts);
  parts.comparator_delay_seconds = found.comparator_delay_seconds;
  parts.switch_on_ohms = found.switch_on_ohms;
  parts.parasitic_farads = 400e-15;  // About the gate of an input transistor and a switch's drain.
  parts.opamp_offset_volts = mismatch_offset_volts(process, "gain_stages");
  parts.comparator_offset_volts = mismatch_offset_volts(process, "comparator");
  parts.resistor_tolerance = resistor_tolerance;
  return parts;
}

}  // namespace

CompileOptions with_measured_parts(CompileOptions options) {
  if (options.level == Level::transistor) {
    options.parts = chip_parts(options.process, options.parts.resistor_tolerance);
  } else if (has_vendor_model(options)) {
    take_opamp_figures(measure(options.parts), options.parts);
  }
  return options;
}

bool has_fixed_figures(const CompileOptions& options) {
  return options.level == Level::transistor || !options.parts.vendor.file.empty() ||
         options.parts.part_numbers.contains("opamp");
}

std::vector<PartSet> other_chips(const CompileOptions& options) {
  std::vector<PartSet> sets;
  if (options.level == Level::transistor || !has_fixed_figures(options)) return sets;
  for (const std::string& name : part_set_names()) {
    PartSet parts = load_part_set(name);
    if (name == options.parts.name) {
      // A figure that the user has overridden would override the other set's too.
      const auto differs = [&](const PartParameter& f) {
        return parts.*f.member != options.parts.*f.member;
      };
      if (std::ranges::any_of(part_parameters(), differs)) return {};
    } else if (parts.part_numbers.contains("opamp")) {
      sets.push_back(std::move(parts));
    }
  }
  return sets;
}

void attach_subcircuits(Testbench& testbench, const CompileOptions& options) {
  if (options.level != Level::transistor && !has_vendor_model(options)) return;
  testbench.modelled = false;
  Deck& deck = testbench.deck;
  deck.transient.stop_seconds =
      std::min(10 * deck.transient.stop_seconds, deck.transient.time_limit_seconds);
  if (options.level != Level::transistor) return;
  deck.cells = transistor_text(options.process);
  testbench.supply_volts = options.process.supply_volts;
  // The stand-in's parasitics stood for the transistors' own. What is left is the wiring.
  constexpr double wiring_farads = 10e-15;
  for (Part& part : deck.circuit.parts) {
    auto* capacitor = std::get_if<Capacitor>(&part.device);
    if (capacitor != nullptr && is_parasitic(deck.circuit, part)) capacitor->farads = wiring_farads;
  }
  for (const char* rail : {"vdd", "vss"})
    deck.transient.probes.push_back(deck.circuit.add_node(rail));
}

std::optional<double> impedance_for_range(const Testbench& testbench, double impedance_ohms) {
  const PartSet& parts = testbench.deck.parts;
  double largest = 0;
  for (const Part& part : testbench.deck.circuit.parts) {
    if (const auto* resistor = std::get_if<Resistor>(&part.device))
      largest = std::max(largest, resistor->ohms);
  }
  if (parts.highest_ohms == 0 || largest <= parts.highest_ohms) return std::nullopt;
  const double lower =
      std::max(0.9 * impedance_ohms * parts.highest_ohms / largest, 30 * parts.output_ohms);
  return lower < impedance_ohms ? std::optional(lower) : std::nullopt;
}

void warn_of_range(const Testbench& testbench, Design& design) {
  constexpr size_t most_named = 5;
  const PartSet& parts = testbench.deck.parts;
  const Circuit& circuit = testbench.deck.circuit;
  std::vector<std::string> named;
  size_t count = 0;
  for (const Part& part : circuit.parts) {
    const auto* resistor = std::get_if<Resistor>(&part.device);
    if (resistor == nullptr) continue;
    const bool beyond = resistor->ohms < parts.lowest_ohms ||
                        (parts.highest_ohms > 0 && resistor->ohms > parts.highest_ohms);
    if (beyond && ++count <= most_named) {
      named.push_back(fmt::format(
          "{} ({})", describe_part(design.problem, circuit.blocks[part.block].id, part.role),
          format_quantity(resistor->ohms, "ohm")));
    }
  }
  if (count == 0) return;
  design.warnings.push_back(
      {DiagnosticCode::resistor_range, design.problem.file, 0,
       fmt::format("resistors outside the range of {} to {} that can be bought: {}{}",
                   format_quantity(parts.lowest_ohms, "ohm"),
                   format_quantity(parts.highest_ohms, "ohm"), fmt::join(named, "; "),
                   count > most_named ? fmt::format("; and {} more", count - most_named) : "")});
}

}  // namespace lpcircuit
