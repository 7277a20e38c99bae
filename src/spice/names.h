// What the names in a netlist say. Nothing else takes a meaning from a name.
#pragma once

#include "circuit/circuit.h"

namespace lpcircuit {

// Of the block that a part's or a node's name begins with.
BlockId parse_block_id(std::string_view name);

// Fills in the roles of parts that have only their names.
void parse_roles(Circuit& circuit);

}  // namespace lpcircuit
