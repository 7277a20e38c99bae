// The values of options. Each function throws InputError, naming the option.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "lpcircuit/lpcircuit.h"
#include "lpcircuit/options.h"

namespace lpcircuit::cli {

// ROW=LO:HI
LiveInput input_value(std::string_view text);

// From 0 to 1, or a percentage.
double share_value(std::string_view option, std::string_view text);

// T or LO:HI, in degrees Celsius.
std::pair<double, double> temperatures_value(std::string_view text);

// K/N, auto or auto/N.
Shard shard_value(std::string_view text);

// Names joined by commas, or "all".
std::vector<Topology> topologies_value(std::string_view text);

template <typename Enum>
Enum named_value(std::string_view option, std::string_view text, const std::vector<Enum>& values) {
  std::string names;
  for (const Enum value : values) {
    if (to_string(value) == text) return value;
    (names += names.empty() ? "" : ", ") += to_string(value);
  }
  refuse_option(option, text, "one of " + names);
}

}  // namespace lpcircuit::cli
