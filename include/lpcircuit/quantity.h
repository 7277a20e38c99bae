// Numbers with SI prefixes and units.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace lpcircuit {

// Reads "10GHz", "10 G", "1e10" or, where `unit` is empty, "0.1%". M is mega and m is milli.
std::optional<double> parse_quantity(std::string_view text, std::string_view unit);

// Three digits and a prefix, such as "1.25 us".
std::string format_quantity(double value, std::string_view unit);

}  // namespace lpcircuit
