#pragma once

#include <string>
#include <string_view>

#include "lpcircuit/problem.h"

namespace lpcircuit::reader {

// Reads MPS or QPS: as free format if that works, else by fixed columns. Throws InputError.
Problem parse_mps(std::string_view text, const std::string& file);

}  // namespace lpcircuit::reader
