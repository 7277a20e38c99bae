// The values of options. A wrong one throws InputError, naming the option.
#pragma once

#include <fmt/format.h>

#include "cli/command_line.h"
#include "lpcircuit/lpcircuit.h"
#include "lpcircuit/options.h"

namespace lpcircuit::cli {

template <typename... Args>
[[noreturn]] void refuse_usage(fmt::format_string<Args...> message, Args&&... args) {
  throw InputError(DiagnosticCode::bad_option, fmt::format(message, std::forward<Args>(args)...));
}

// K/N, auto or auto/N. The last two ask an MPI launcher or Slurm.
Shard shard_value(std::string_view text);

template <typename Enum>
Enum named_value(std::string_view option, std::string_view text, const std::vector<Enum>& values) {
  std::string names;
  for (const Enum value : values) {
    if (to_string(value) == text) return value;
    (names += names.empty() ? "" : ", ") += to_string(value);
  }
  refuse_option(option, text, "one of " + names);
}

// Each of these stores an option's value in `field`, which it keeps.
Take as_text(auto& field) {
  return [&field](Text, Text text) { field = text; };
}

Take as_quantity(auto& field, const char* unit, Zero zero = Zero::refused) {
  return [=, &field](Text name, Text text) { field = quantity_value(name, text, unit, zero); };
}

Take as_integer(auto& field, long lowest, long highest) {
  return [=, &field](Text name, Text text) { field = integer_value(name, text, lowest, highest); };
}

template <typename Field, typename Enum>
Take as_named(Field& field, std::initializer_list<Enum> values) {
  return [&field, known = std::vector(values)](Text name, Text text) {
    field = named_value(name, text, known);
  };
}

}  // namespace lpcircuit::cli
