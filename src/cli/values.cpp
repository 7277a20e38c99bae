#include "cli/values.h"

#include <fmt/format.h>

#include <charconv>

namespace lpcircuit::cli {

void refuse(std::string_view option, std::string_view text, std::string_view rule) {
  throw InputError(DiagnosticCode::bad_option,
                   fmt::format("{} is '{}', but must be {}", option, text, rule));
}

double quantity_value(std::string_view option, std::string_view text, std::string_view unit,
                      Zero zero) {
  const std::optional<double> value = parse_quantity(text, unit);
  if (!value) {
    refuse(option, text,
           unit.empty() ? "a number such as 1e-3 or 0.1%"
                        : fmt::format("a number, with an SI prefix and {} if wanted", unit));
  }
  if (*value < 0 || (*value == 0 && zero == Zero::refused)) {
    refuse(option, text, zero == Zero::refused ? "above zero" : "zero or more");
  }
  return *value;
}

long integer_value(std::string_view option, std::string_view text, long lowest, long highest) {
  long value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || end != text.data() + text.size() || value < lowest ||
      value > highest) {
    refuse(option, text, fmt::format("a whole number from {} to {}", lowest, highest));
  }
  return value;
}

LiveInput input_value(std::string_view text) {
  const size_t equals = text.rfind('=');
  const size_t colon = text.rfind(':');
  if (equals != text.npos && colon != text.npos && equals < colon) {
    const auto low = parse_quantity(text.substr(equals + 1, colon - equals - 1), "");
    const auto high = parse_quantity(text.substr(colon + 1), "");
    if (low && high) return {std::string(text.substr(0, equals)), *low, *high};
  }
  refuse("--input", text, "ROW=LO:HI, such as cap=0:10");
}

std::vector<Topology> topologies_value(std::string_view text) {
  std::vector<Topology> known = {Topology::resistive, Topology::primal_dual};
  if (text == "all") return known;
  known.insert(known.begin(), Topology::automatic);
  std::vector<Topology> topologies;
  while (true) {
    const size_t comma = text.find(',');
    topologies.push_back(named_value("--topology", text.substr(0, comma), known));
    if (comma == text.npos) return topologies;
    text.remove_prefix(comma + 1);
  }
}

}  // namespace lpcircuit::cli
