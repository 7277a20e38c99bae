#pragma once

#include <string>
#include <string_view>

#include "lpcircuit/problem.h"

namespace lpcircuit::reader {

// Reads CPLEX LP format, from text whose first word is the objective's sense. Throws InputError.
Problem parse_lp(std::string_view text, const std::string& file);

}  // namespace lpcircuit::reader
