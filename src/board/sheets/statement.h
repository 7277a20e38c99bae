// What a board solves, in lines for its root sheet. The first is a heading.
#pragma once

#include "lpcircuit/control.h"

namespace lpcircuit::board {

std::vector<std::string> statement_of(const Design& design);
std::vector<std::string> statement_of(const ControlTask& task);

}  // namespace lpcircuit::board
