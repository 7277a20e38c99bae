// Problems as TOML files of variables and expressions. docs/formats.md has the rules.
#pragma once

#include <string>
#include <string_view>

#include "lpcircuit/problem.h"

namespace lpcircuit::reader {

// Whether the first line after any '#' comments is a table header or an assignment.
bool looks_like_toml(std::string_view text);

// Throws InputError.
Problem parse_toml_problem(std::string_view text, const std::string& file);

}  // namespace lpcircuit::reader
