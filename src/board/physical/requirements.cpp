#include "board/physical/requirements.h"

#include "base/append.h"
#include "board/physical/economy.h"
#include "parts/ratings.h"
#include "testbench/sampler.h"
#include "topology/family.h"

namespace lpcircuit::board {
namespace {

// About what fits on a board of 30 by 30 cm, and what ngspice checks within minutes.
constexpr int most_opamps = 400;
constexpr int most_resistors = 8000;

void require(bool holds, const std::string& message, const std::string& file = {}) {
  if (!holds) throw InputError(DiagnosticCode::unsupported, message, file);
}

void require_family(Topology topology) {
  require(topology == Topology::automatic || family_of(topology).missing_cells.empty(),
          fmt::format("a board has no chip for the {} circuit's parts: use --topology primal-dual, "
                      "resistive or comparator, on an LP or a convex QP",
                      to_string(topology)));
}

void require_chip(const PartSet& parts, const std::string& kind) {
  require(package_of(parts, kind) != Package::unknown,
          fmt::format("a board does not know the pins of the {0} '{1}'. It knows {2}: name one of "
                      "those as {0}.part, or as {0}.pinout if your chip has its pins and logic",
                      kind, part_number_of(parts, kind), known_chips(kind)));
  const std::string fault = supply_fault(parts, kind);
  require(fault.empty(), fault);
}

}  // namespace

void require_board(const Design& design, const Testbench& testbench, const BoardOptions& options) {
  const std::string& file = design.problem.file;
  const PartCounts counts = count_parts(testbench.deck.circuit);
  require_family(design.topology);
  require_board_options(design.options, options);
  const PartSet& parts = design.options.parts;
  require(testbench.deck.makeup != Makeup::foreign_parts,
          "this netlist has devices or models that are not lpcircuit's: give the problem's file",
          file);
  const size_t pairs = seconds_of_pairs(testbench.deck.circuit).size();
  require(counts.opamps + counts.comparators <= most_opamps &&
              counts.resistors - static_cast<int>(pairs) <= most_resistors,
          fmt::format("a board takes up to {} amplifiers and {} resistors, and this circuit has {} "
                      "and {}: shorten the horizon or reduce the problem, or use compile for a "
                      "netlist",
                      most_opamps, most_resistors, counts.opamps + counts.comparators,
                      counts.resistors),
          file);
  const Circuit& circuit = testbench.deck.circuit;
  require(!has_nonlinear_parts(circuit), "a board has no chip for a multiplier or a shaper", file);
  const bool has_comparators = has_any<IdealDiode>(circuit);
  if (has_comparators || counts.leaks + counts.switches > 0) require_switches(parts);
  if (has_comparators) require_chip(parts, "comparator");
}

void require_switches(const PartSet& parts) {
  require(parts.part_numbers.contains("switch"),
          "this circuit needs analog switches, and the part set names none: use --parts opa4197, "
          "or --topology primal-dual without --refine");
  require_chip(parts, "switch");
}

void note_unknown_parts(const Assembly& assembly, std::vector<std::string>& notes) {
  std::set<std::string> known = {"1N4148W SOD-123", std::string(low_leakage_diode) + " SOD-123"};
  for (const std::string& name : part_set_names()) {
    const PartSet parts = load_part_set(name);
    if (!why_no_board(parts).empty()) continue;
    const Symbol symbol =
        opamp_symbol(static_cast<int>(parts.opamps_a_chip), package_of(parts, "opamp"));
    known.insert(parts.part_numbers.at("opamp") + ' ' + symbol.package);
  }
  for (const Component& component : assembly.components) {
    const Symbol& symbol = assembly.symbol_of(component);
    const bool is_opamp = symbol.kind == Kind::opamp;
    if (!is_opamp && symbol.kind != Kind::diode) continue;
    if (!known.insert(component.value + ' ' + symbol.package).second) continue;
    append(notes, "{} is taken to have the usual pins in {}: check its datasheet{}",
           component.value, symbol.package, is_opamp ? ", and opamp.units and opamp.package" : "");
  }
}

}  // namespace lpcircuit::board

namespace lpcircuit {

void require_board_parts(const CompileOptions& options) {
  board::require_family(options.topology);
  board::require(options.level == Level::behavioral,
                 "a board is made of chips: use --level behavioral");
  const std::string why = why_no_board(options.parts);
  board::require(why.empty(), why);
  if (options.refine) board::require_switches(options.parts);
}

void require_board_options(const CompileOptions& circuit, const BoardOptions& options) {
  board::require(options.series != Series::exact, "a board needs --series E24, E96 or E192");
  require_board_parts(circuit);
  complete(board::variation_of(circuit, options), circuit.parts);
}

}  // namespace lpcircuit
