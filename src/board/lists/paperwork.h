// A board's lists and its KiCad project, once it has been judged.
#pragma once

#include "board/assembly/assembly.h"

namespace lpcircuit::board {

struct Paperwork {
  const Assembly& assembly;
  const Fittings& fittings;
  Deck deck;                  // Of the schematic's own run.
  std::vector<double> volts;  // By node, at rest. Empty if it does not rest.
  std::vector<std::string> statement;
  VendorOpAmp vendor;  // For the project's own simulation.
};

// What must be bought. The list for a bare circuit is declared in lpcircuit/design.h.
std::vector<BoardPart> parts_of(const Assembly& assembly);

// With the board's pins in its table of converters.
std::string firmware_for(const Design& design, const Assembly& assembly);

// The board must have its name, its design and its variables.
void complete_board(const Paperwork& paperwork, const BoardOptions& options, Board& board);

// The board of a solver alone, which is judged at its own inputs and has no study yet.
Board solver_board(const Design& design, const ControllerCircuit& controller, const ValueRule& rule,
                   const BoardOptions& options, const std::vector<std::string>& statement);

}  // namespace lpcircuit::board
