// What must be bought for a board. The list for a bare circuit is declared in lpcircuit/design.h.
#pragma once

#include <vector>

#include "board/assembly/assembly.h"

namespace lpcircuit::board {

std::vector<BoardPart> parts_of(const Assembly& assembly);

}  // namespace lpcircuit::board
