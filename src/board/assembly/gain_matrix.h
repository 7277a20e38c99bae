// The resistors of a dense circuit that make up its matrix.
#pragma once

#include "board/assembly/assembly_builder.h"

namespace lpcircuit::board {

// Moves them to a block of their own, and lists them in the assembly's matrix.
void gather_matrix(AssemblyBuilder& builder, const Deck& deck,
                   const std::map<const Part*, int>& elements);

}  // namespace lpcircuit::board
