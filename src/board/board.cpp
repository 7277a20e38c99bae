#include "lpcircuit/board.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "base/ensure.h"
#include "base/words.h"
#include "board/bill_of_materials.h"
#include "board/board_models.h"
#include "board/board_run.h"
#include "board/kicad.h"
#include "circuit/loads.h"
#include "compile/hardware.h"
#include "compile/netlist.h"
#include "lpcircuit/quantity.h"
#include "parts/chips.h"
#include "parts/part_parameters.h"
#include "topology/family.h"
#include "topology/kit/ids.h"

namespace lpcircuit {
namespace {

using namespace board;

// About what fits on a board of 30 by 30 cm, and what ngspice checks within minutes.
constexpr int most_opamps = 400;
constexpr int most_resistors = 3000;

void require(bool holds, const std::string& message, const std::string& file = {}) {
  if (!holds) throw InputError(DiagnosticCode::unsupported, message, file);
}

void require_family(Topology topology) {
  require(topology == Topology::automatic || family_of(topology).missing_cells.empty(),
          fmt::format("a board has no chip for the {} circuit's parts: use --topology primal-dual, "
                      "resistive or comparator, on an LP or a convex QP",
                      to_string(topology)));
}

void require_board(const Design& design) {
  const std::string& file = design.problem.file;
  require(design.rig != nullptr, "the problem has no optimizer, and so no circuit", file);
  require_family(design.topology);
  require_board_parts(design.options);
  const PartSet& parts = design.options.parts;
  require(testbench_of(design).modelled || !parts.vendor.file.empty(),
          "this netlist has devices or models that are not lpcircuit's: give the problem's file",
          file);
  require(design.counts.opamps + design.counts.comparators <= most_opamps &&
              design.counts.resistors <= most_resistors,
          fmt::format("a board takes up to {} amplifiers and {} resistors, and this circuit has {} "
                      "and {}: shorten the horizon or reduce the problem, or use compile for a "
                      "netlist",
                      most_opamps, most_resistors, design.counts.opamps + design.counts.comparators,
                      design.counts.resistors),
          file);
  const Circuit& circuit = testbench_of(design).deck.circuit;
  require(!has_nonlinear_parts(circuit), "a board has no chip for a multiplier or a shaper", file);
  const auto require_pins = [&](const std::string& kind) {
    if (package_of(parts, kind) != Package::unknown) return;
    require(false, fmt::format(
                       "a board does not know the pins of the {0} '{1}'. It knows {2}: name one of "
                       "those as {0}.part, or as {0}.pinout if your chip has its pins and logic",
                       kind, parts.part_numbers.at(kind), known_chips(kind)));
  };
  const bool has_comparators = std::ranges::any_of(circuit.parts, [](const Part& part) {
    return std::holds_alternative<IdealDiode>(part.device);
  });
  if (!has_comparators && design.counts.leaks == 0) return;
  require(parts.part_numbers.contains("switch"),
          "this circuit needs analog switches, and the part set names none: use --parts opa4197, "
          "or --topology primal-dual without --refine");
  require_pins("switch");
  if (has_comparators) require_pins("comparator");
}

// Op-amps and diodes are too many to know by name, so their pins are taken on trust.
void note_unknown_parts(const Assembly& assembly, std::vector<std::string>& notes) {
  std::set<std::string> known = {"1N4148W SOD-123"};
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
    if (!known.insert(component.part_number + ' ' + symbol.package).second) continue;
    notes.push_back(fmt::format("{} is taken to have the usual pins in {}: check its datasheet{}",
                                component.part_number, symbol.package,
                                is_opamp ? ", and opamp.units and opamp.package" : ""));
  }
}

std::string plain_name(std::string name) {
  std::ranges::replace_if(
      name, [](char c) { return !reader::is_letter(c) && !reader::is_digit(c) && c != '-'; }, '_');
  return name.empty() ? "board" : name.substr(0, 60);
}

Design physical_design(const Design& design, Testbench testbench, const BoardOptions& options) {
  Design physical = design;
  physical.options.series = options.series;
  physical.options.pairs = options.pairs;
  physical.options.parts = testbench.deck.parts;
  physical.prediction.reset();
  const std::string why = why_unbuildable(physical, testbench);
  require(why.empty(), unbuildable_words(why, remedy_for_range(design)), design.problem.file);
  attach_circuit(physical, std::move(testbench), {"The circuit of the board " + options.name});
  physical.warnings = design.warnings;
  return physical;
}

// Of the resistors on a source, each with the second of its pair.
double load_ohms(const Circuit& circuit, Node source) {
  const std::vector<double> by_node = siemens_by_node(circuit);
  const std::map<Node, Resistor> joints = seconds_of_pairs(circuit);
  double siemens = 0;
  for (const Part& part : circuit.parts) {
    const auto* resistor = std::get_if<Resistor>(&part.device);
    if (resistor == nullptr || (resistor->a != source && resistor->b != source)) continue;
    const Node other = resistor->a == source ? resistor->b : resistor->a;
    const bool paired = joints.contains(other);
    siemens += 1 / (resistor->ohms + (paired ? 1 / (by_node[other] - 1 / resistor->ohms) : 0));
  }
  return 1 / siemens;
}

std::vector<Terminal> input_terminals(const Design& design, const std::vector<std::string>& feeds) {
  const Circuit& circuit = testbench_of(design).deck.circuit;
  std::vector<Terminal> terminals;
  for (const Part& part : circuit.parts) {
    const auto* source = std::get_if<Source>(&part.device);
    if (source == nullptr || source->input < 0) continue;
    const std::string& value =
        feeds.empty() ? design.inputs[source->input].meaning : feeds[source->input];
    terminals.push_back(
        {source->node,
         fmt::format(
             "V = {}{:.6g} * ({}){}, into {}",
             source->volts == 0 ? "" : fmt::format("{:.6g} + ", source->volts),
             source->volts_per_unit, value,
             source->limit_volts ? fmt::format(", within +-{:.3g} V", *source->limit_volts) : "",
             format_quantity(load_ohms(circuit, source->node), "ohm")),
         circuit.volts(*source)});
  }
  return terminals;
}

Fittings fittings_of(const Design& design, const VoltageReference& reference,
                     const ControllerCircuit& controller) {
  const Testbench& testbench = testbench_of(design);
  Fittings fittings{.reference = reference,
                    .inputs = input_terminals(design, controller.feeds),
                    .test_points = testbench.deck.transient.probes};
  const auto add_output = [&](size_t column, const std::string& name) {
    for (const auto& [node, weight] : testbench.x[column].taps)
      fittings.outputs.push_back({node, fmt::format("{} = {:.6g} * V", name, weight)});
  };
  for (size_t k = 0; k < controller.outputs.size(); ++k)
    add_output(controller.outputs[k], controller.output_names[k]);
  for (size_t j = 0; j < testbench.x.size() && controller.outputs.empty(); ++j)
    add_output(j, design.problem.columns[j].name);
  if (is_refined(design)) fittings.outputs.clear();  // The digital side holds the answer.
  const Circuit& circuit = testbench.deck.circuit;
  for (const Part& part : circuit.parts) {
    const auto* amp = std::get_if<OpAmp>(&part.device);
    if (amp != nullptr && circuit.blocks[part.block].id == reference_block)
      fittings.test_points.push_back(amp->out);
  }
  return fittings;
}

void describe_pins(const Assembly& assembly, const std::vector<double>& volts, Board& board) {
  const std::vector<double> deviations = volts.empty() ? volts : deviations_of(board.design);
  for (const Component& component : assembly.components) {
    const Kind kind = assembly.symbol_of(component).kind;
    for (const auto& [number, meaning] : component.remarks) {
      board.pins.push_back({fmt::format("{}.{}", component.reference, number),
                            assembly.nets[component.nets.at(number)].label, meaning});
    }
    for (const auto& [number, given] : component.given_volts) {
      if (kind != Kind::power_header)
        board.input_volts.emplace_back(fmt::format("{}.{}", component.reference, number), given);
    }
    if (kind != Kind::test_point) continue;
    const Node net = component.nets.at(1);
    const std::string& node = assembly.nets[net].node;
    const std::string meaning = describe_id(board.design.problem, node.substr(0, node.find('_')));
    board.test_points.push_back(
        {component.reference, assembly.nets[net].label, meaning.empty() ? "the reference" : meaning,
         volts.empty() ? NAN : volts[net], volts.empty() ? NAN : deviations[net]});
  }
}

// All loads are counted in each half, since either may carry them. Without `volts` none is.
double supply_amps_of(const Assembly& assembly, const Deck& deck,
                      const std::vector<double>& volts) {
  constexpr double reference_amps = 1e-3;
  double amps = reference_amps;
  if (!volts.empty()) {
    for (const double load : load_amps(deck.circuit, volts)) amps += load;
  }
  for (const Component& component : assembly.components) {
    const Kind kind = assembly.symbol_of(component).kind;
    if (kind == Kind::opamp) amps += deck.parts.opamps_a_chip * deck.parts.opamp_supply_amps;
    if (kind == Kind::comparator) amps += deck.parts.comparator_supply_amps;
  }
  return amps;
}

Board build(const Design& design, const ControllerCircuit& controller,
            const BoardOptions& options) {
  require_board(design);
  ensure(controller.feeds.empty() || controller.feeds.size() == design.inputs.size(),
         "a feed for each live input");
  ensure(controller.outputs.size() == controller.output_names.size(), "a name for each output");
  require(options.series != Series::exact, "a board needs --series E24, E96 or E192");
  PhysicalCircuit physical = physical_circuit(design, options);
  Board board{plain_name(options.name),
              physical_design(design, std::move(physical.testbench), options)};
  const Assembly assembly =
      assemble(board.design, fittings_of(board.design, physical.reference, controller));
  BoardRun run = run_board(board.design, assembly, options.timeout_seconds);
  board.result = std::move(run.result);
  board.netlist = std::move(run.netlist);
  if (testbench_of(design).dual_step != 0) board.result.duals.clear();
  if (!design.options.parts.vendor.file.empty())
    board.result.notes.emplace_back("the op-amp's model is our own, with the vendor's figures");
  note_unknown_parts(assembly, board.result.notes);
  if (board.result.status == Status::unsettled) run.volts.clear();  // It rests at none.

  const Testbench& testbench = testbench_of(board.design);
  board.variables = board.design.variables;
  std::vector<std::string> saved;
  for (size_t j = 0; j < testbench.x.size(); ++j) {
    for (const Tap& tap : testbench.x[j].taps)
      saved.push_back(board.variables[j].node = assembly.nets[tap.node].label);
  }
  board.supply_volts = supply_volts(run.deck.parts) / 2;
  board.supply_amps = supply_amps_of(assembly, run.deck, run.volts);
  board.parts = parts_of(assembly);
  describe_pins(assembly, run.volts, board);
  board.kicad_files = kicad_files(
      assembly, {board.name, fmt::format("{}: {} circuit", board.name, to_string(design.topology)),
                 model_library(assembly, run.deck.parts), analysis_lines(run.deck, saved)});
  return board;
}

}  // namespace

void require_board_parts(const CompileOptions& options) {
  require_family(options.topology);
  require(options.level == Level::behavioral, "a board is made of chips: use --level behavioral");
  const std::string why = why_no_board(options.parts);
  require(why.empty(), why);
}

Board make_board(const Design& design, const BoardOptions& options) {
  return build(design, {}, options);
}

Board make_board(const ControllerCircuit& controller, const BoardOptions& options) {
  Board board = build(controller.design, controller, options);
  board.result.notes.emplace_back(
      "this is the controller at one operating point: `lpcircuit control` with the same options "
      "runs the loop");
  return board;
}

Board make_board(const ControlTask& task, const ControlOptions& control,
                 const BoardOptions& options) {
  // The board rounds the resistors itself, once it has derived the constants.
  ControlOptions exact = control;
  exact.circuit.series = Series::exact;
  exact.circuit.pairs = false;
  require_board_parts(exact.circuit);
  return make_board(controller_circuit(task, exact), options);
}

}  // namespace lpcircuit
