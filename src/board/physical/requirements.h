// What no board can be made of.
#pragma once

#include "board/assembly/assembly.h"

namespace lpcircuit::board {

// For a design with this circuit. Throws InputError.
void require_board(const Design& design, const Testbench& testbench, const BoardOptions& options);

void require_switches(const PartSet& parts);

// Op-amps and diodes are too many to know by name, so their pins are taken on trust.
void note_unknown_parts(const Assembly& assembly, std::vector<std::string>& notes);

}  // namespace lpcircuit::board
