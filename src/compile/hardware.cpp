#include "compile/hardware.h"

#include "base/append.h"
#include "circuit/resistor_range.h"
#include "lpcircuit/quantity.h"
#include "parts/chips.h"
#include "spice/subcircuits.h"
#include "testbench/measure_kit.h"
#include "topology/family.h"
#include "topology/kit/ids.h"

namespace lpcircuit {
namespace {

// A chip is designed once, whatever corner it comes out at.
PartSet chip_parts(Process process, double resistor_tolerance, double timeout_seconds) {
  if (!process.design_corner.empty()) process.corner = process.design_corner;
  const Measurements found = measure(process, timeout_seconds);
  PartSet parts = load_part_set("generic");
  parts.name = process.name;
  parts.gain = found.gain;
  parts.gbw_hz = found.gbw_hz;
  parts.slew_volts_per_second = found.slew_volts_per_second;
  parts.rail_volts = found.swing_volts;
  parts.output_ohms = found.output_ohms;
  parts.comparator_delay_seconds = found.comparator_delay_seconds;
  parts.switch_on_ohms = found.switch_on_ohms;
  parts.parasitic_farads = 400e-15;  // About the gate of an input transistor and a switch's drain.
  parts.opamp_offset_volts = mismatch_offset_volts(process, "gain_stages");
  parts.comparator_offset_volts = mismatch_offset_volts(process, "comparator");
  parts.resistor_tolerance = resistor_tolerance;
  return parts;
}

// Whether flags have changed the set, which would change any other too. One that differs in more
// than flags can change is another edition of it, as in a stored netlist.
bool is_overridden(const PartSet& parts, PartSet built_in) {
  const auto differs = [&](const PartParameter& f) {
    return built_in.*f.member != parts.*f.member;
  };
  if (std::ranges::none_of(part_parameters(), differs)) return false;
  for (const auto figure :
       {&PartSet::gain, &PartSet::gbw_hz, &PartSet::parasitic_farads, &PartSet::rail_volts})
    built_in.*figure = parts.*figure;
  return std::ranges::none_of(part_parameters(), differs);
}

std::string remedy_for_range(const Design& design) {
  const Family& family = family_of(design.topology);
  CompileOptions free = design.options;
  if (std::exchange(free.impedance_ohms, std::nullopt))
    return fmt::format("--impedance {:.3g}", 1 / family.siemens(free));
  return family.has_virtual_grounds ? "" : "--topology primal-dual";
}

}  // namespace

CompileOptions with_measured_parts(CompileOptions options) {
  if (Makeup(options).is_chip() && options.chip.cells == CellSet::fast) {
    options.parts = measure_twins(options.process, options.chip, options.timeout_seconds);
    options.chip.resistor_width_metres = options.parts.chip->resistor_width_metres;
  } else if (Makeup(options).is_chip()) {
    options.parts =
        chip_parts(options.process, options.parts.resistor_tolerance, options.timeout_seconds);
  } else if (Makeup(options).is_measured()) {
    options.parts = with_measurements(options.parts, options.timeout_seconds);
  }
  return options;
}

bool has_fixed_figures(const CompileOptions& options) {
  return Makeup(options).is_measured() || options.parts.part_numbers.contains("opamp");
}

// Only those that a board of this circuit can be made of.
std::vector<PartSet> other_chips(const CompileOptions& options) {
  std::vector<PartSet> sets;
  if (Makeup(options).is_chip() || !has_fixed_figures(options)) return sets;
  const bool may_need_switches = options.refine || options.topology == Topology::automatic ||
                                 options.topology == Topology::resistive;
  for (const std::string& name : part_set_names()) {
    PartSet parts = load_part_set(name);
    if (name == options.parts.name) {
      if (is_overridden(options.parts, parts)) return {};
    } else if (why_no_board(parts).empty() &&
               (!may_need_switches || parts.part_numbers.contains("switch"))) {
      sets.push_back(std::move(parts));
    }
  }
  return sets;
}

void attach_subcircuits(Testbench& testbench, const Design& design) {
  const CompileOptions& options = design.options;
  Deck& deck = testbench.deck;
  if (deck.makeup.has_twins()) {
    deck.parts = twins_under(deck.parts, {options.process.corner}, options.timeout_seconds);
    return;
  }
  if (!deck.makeup.is_measured()) return;
  deck.transient.stop_seconds =
      std::min(10 * deck.transient.stop_seconds, deck.transient.time_limit_seconds);
  // ngspice finds no operating point for a dense circuit of such models.
  (family_of(design.topology).is_dense ? deck.is_loose : deck.transient.from_operating_point) =
      deck.makeup == Makeup::vendor_model;
  if (!deck.makeup.is_chip()) return;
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
  for (const auto& [k, resistor] : devices_of<Resistor>(testbench.deck.circuit))
    raise_to(largest, resistor.ohms);
  if (parts.highest_ohms == 0 || largest <= parts.highest_ohms) return std::nullopt;
  const double lower =
      std::max(0.9 * impedance_ohms * parts.highest_ohms / largest, 30 * parts.output_ohms);
  return lower < impedance_ohms ? std::optional(lower) : std::nullopt;
}

std::optional<Advice> why_unbuildable(const Design& design, const Testbench& testbench) {
  constexpr size_t most_named = 5;
  const PartSet& parts = testbench.deck.parts;
  const Circuit& circuit = testbench.deck.circuit;
  const std::vector<int> beyond = resistors_out_of_range(circuit, parts);
  if (beyond.empty()) return std::nullopt;
  std::vector<std::string> named;
  for (const int k : std::span(beyond).first(std::min(beyond.size(), most_named))) {
    const Part& part = circuit.parts[k];
    append(named, "{} ({})", describe_part(design.problem, circuit, part),
           format_quantity(std::get<Resistor>(part.device).ohms, "ohm"));
  }
  if (beyond.size() > most_named) append(named, "and {} more", beyond.size() - most_named);
  const Fact seen{
      Fact::unbuildable,
      {Fact::Quantity{parts.lowest_ohms, "ohm"}, Fact::Quantity{parts.highest_ohms, "ohm"},
       fmt::to_string(fmt::join(named, "; "))}};
  Advice advice{Cause::resistor_range, "", {seen}, remedy_for_range(design)};
  advice.without_change = Fact::no_option_for_range;
  return advice;
}

void warn_of_parts(const Testbench& testbench, Design& design) {
  const auto warn = [&](DiagnosticCode code, std::string message) {
    design.warnings.push_back({code, design.problem.file, 0, std::move(message)});
  };
  if (const std::optional<Advice> why = why_unbuildable(design, testbench))
    warn(DiagnosticCode::resistor_range, words_of(*why));
  if (testbench.dropped_terms > 0) {
    warn(DiagnosticCode::dropped_terms,
         fmt::format("{} of the coefficients would need resistors that cannot be bought, and are "
                     "left out: each is below {:g} of the sum that it belongs to",
                     testbench.dropped_terms, design.options.accuracy / 1000));
  }
  const PartSet& parts = design.options.parts;
  if (parts.measured.contains("opamp.dialect")) {
    warn(DiagnosticCode::dialect,
         fmt::format("{} loads only with opamp.dialect = \"{}\", which was taken",
                     parts.vendor.subcircuit, parts.vendor.pspice ? "pspice" : "spice"));
  }
  if (testbench.deck.makeup == Makeup::vendor_model && !parts.given.contains("comparator.delay") &&
      count_parts(testbench.deck.circuit).comparators > 0) {
    warn(DiagnosticCode::assumed_parts,
         fmt::format("the part set gives no comparator.delay, so {} is assumed",
                     format_quantity(parts.comparator_delay_seconds, "s")));
  }
}

}  // namespace lpcircuit
