#include "cli/values.h"

#include <fmt/format.h>

#include <charconv>

#include "cli/launcher.h"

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

std::pair<std::string, double> start_value(std::string_view text) {
  const size_t equals = text.rfind('=');
  const auto value =
      equals == text.npos ? std::nullopt : parse_quantity(text.substr(equals + 1), "");
  if (!value) refuse("--start", text, "COLUMN=VALUE, such as x1=0.5");
  return {std::string(text.substr(0, equals)), *value};
}

double share_value(std::string_view option, std::string_view text) {
  const double share = quantity_value(option, text, "", Zero::allowed);
  if (share > 1) refuse(option, text, "at most 1, such as 0.95 or 95%");
  return share;
}

Shard shard_value(std::string_view text) {
  if (text == "auto") return launcher_shard(std::nullopt);
  const size_t slash = text.find('/');
  if (slash == text.npos) refuse("--shard", text, "K/N, such as 0/4, or auto, or auto/N");
  const long count = integer_value("N of --shard", text.substr(slash + 1), 1, most_shards);
  if (text.substr(0, slash) == "auto") return launcher_shard(count);
  return {static_cast<int>(integer_value("K of --shard", text.substr(0, slash), 0, count - 1)),
          static_cast<int>(count)};
}

std::vector<Topology> topologies_value(std::string_view text) {
  std::vector<Topology> known(all_topologies.begin(), all_topologies.end());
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
