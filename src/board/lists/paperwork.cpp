#include "board/lists/paperwork.h"

#include <fmt/format.h>

#include <cmath>

#include "base/words.h"
#include "board/physical/economy.h"
#include "board/physical/requirements.h"
#include "board/sheets/drawing.h"
#include "board/verdict/board_models.h"
#include "board/verdict/board_run.h"
#include "circuit/loads.h"
#include "parts/part_parameters.h"
#include "spice/names.h"
#include "topology/kit/ids.h"

namespace lpcircuit::board {
namespace {

void list_pins(const Paperwork& paperwork, Board& board) {
  const Assembly& assembly = paperwork.assembly;
  for (const Component& component : assembly.components) {
    for (const auto& [number, meaning] : component.remarks) {
      board.pins.push_back({fmt::format("{}.{}", component.reference, number),
                            assembly.nets[component.nets.at(number)].label, meaning});
    }
  }
  for (const Header& header : paperwork.fittings.headers) {
    for (const Terminal& terminal : header.terminals) {
      if (terminal.volts)
        board.input_volts.emplace_back(assembly.pins.at(terminal.net).place, *terminal.volts);
    }
  }
}

void list_test_points(const Paperwork& paperwork, const BoardOptions& options, Board& board) {
  const Assembly& assembly = paperwork.assembly;
  const std::vector<double>& volts = paperwork.volts;
  const std::vector<double> deviations =
      volts.empty() ? volts
                    : deviations_of(board.design, variation_of(board.design.options, options));
  for (const Component& component : assembly.components) {
    if (assembly.symbol_of(component).kind != Kind::test_point) continue;
    const Node net = component.nets.at(1);
    const std::string& node = assembly.nets[net].node;
    const std::string meaning = describe_id(board.design.problem, parse_block_id(node));
    board.test_points.push_back(
        {component.reference, assembly.nets[net].label, meaning.empty() ? "the reference" : meaning,
         volts.empty() ? NAN : volts[net], volts.empty() ? NAN : deviations[net]});
  }
}

// All loads are counted in each half, since either may carry them. Without `volts` none is.
double supply_amps_of(const Assembly& assembly, const Deck& deck,
                      const std::vector<double>& volts) {
  constexpr double small_chip_amps = 1e-3;  // A reference, a regulator or a timer.
  double amps = volts.empty() ? 0 : sum_of(load_amps(deck.circuit, volts));
  for (const Component& component : assembly.components) {
    const Kind kind = assembly.symbol_of(component).kind;
    if (kind == Kind::opamp) amps += deck.parts.opamps_a_chip * deck.parts.opamp_supply_amps;
    if (kind == Kind::comparator) amps += deck.parts.comparator_supply_amps;
    if (kind == Kind::reference || kind == Kind::timer) amps += small_chip_amps;
  }
  return amps;
}

}  // namespace

void complete_board(const Paperwork& paperwork, const BoardOptions& options, Board& board) {
  constexpr double fuse_amps = 1.5;
  const Assembly& assembly = paperwork.assembly;
  std::vector<std::string>& notes = board.result.notes;
  note_unknown_parts(assembly, notes);
  board.supply_volts = supply_volts(paperwork.deck.parts) / 2;
  board.supply_amps = supply_amps_of(assembly, testbench_of(board.design).deck, paperwork.volts);
  if (board.supply_amps > fuse_amps)
    notes.emplace_back("the board may draw more than its fuses of 1.5 A hold: fit larger ones");
  board.parts = parts_of(assembly);
  list_pins(paperwork, board);
  list_test_points(paperwork, options, board);
  if (is_refined(board.design)) board.firmware = firmware_for(board.design, assembly);

  Deck deck = paperwork.deck;
  deck.parts.vendor = paperwork.vendor;
  if (!paperwork.vendor.file.empty()) {
    notes.emplace_back(
        "the KiCad project has the vendor's model of the op-amp. The board is judged on our own, "
        "with the vendor's figures");
  }
  std::vector<std::string> saved;
  for (const VariableNode& variable : board.variables) {
    if (!variable.node.empty()) saved.push_back(variable.node);
  }
  board.kicad_files = kicad_files(
      assembly,
      {board.name, fmt::format("{}: {} circuit", board.name, to_string(board.design.topology)),
       model_library(assembly, deck.parts), analysis_lines(deck, saved), paperwork.statement});
}

}  // namespace lpcircuit::board

namespace lpcircuit {

std::string board_name(std::string name) {
  std::ranges::replace_if(
      name, [](char c) { return !reader::is_letter(c) && !reader::is_digit(c) && c != '-'; }, '_');
  return name.empty() ? "board" : name.substr(0, 60);
}

}  // namespace lpcircuit
