// The parts of a schematic that have sheets of their own, in the order of the pages.
#pragma once

#include <string_view>

#include "circuit/roles.h"

namespace lpcircuit::board {

enum class Section {
  connectors,
  sampling,
  inputs,
  matrix,
  rows,
  columns,
  outputs,
  power,  // From here on, they serve all others.
  reference,
  clock,
  supplies,
};

std::string_view name_of(Section section);
std::string_view purpose_of(Section section);

// Of a circuit's block, by its id: see topology/kit/ids.h.
Section section_of(const BlockId& id);

}  // namespace lpcircuit::board
