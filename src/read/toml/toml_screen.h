// A pass over TOML before toml++ reads it.
#pragma once

#include <string>
#include <string_view>

namespace lpcircuit::reader {

// Outside strings and comments, makes no-break spaces plain and puts TRUE, False, Inf and NaN in
// lower case. Throws InputError for what toml++ would not survive or not explain: deep nesting,
// decimal commas, and characters that need quotes.
std::string screen_toml(std::string_view text, const std::string& file);

}  // namespace lpcircuit::reader
