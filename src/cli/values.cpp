#include "cli/values.h"

#include "cli/launcher.h"

namespace lpcircuit::cli {

LiveInput input_value(std::string_view text) {
  const size_t equals = text.rfind('=');
  const size_t colon = text.rfind(':');
  if (equals != text.npos && colon != text.npos && equals < colon) {
    const auto low = parse_quantity(text.substr(equals + 1, colon - equals - 1), "");
    const auto high = parse_quantity(text.substr(colon + 1), "");
    if (low && high) return {std::string(text.substr(0, equals)), *low, *high};
  }
  refuse_option("--input", text, "ROW=LO:HI or KIND:NAME=LO:HI, such as cap=0:10 or cost:x=1:2");
}

double share_value(std::string_view option, std::string_view text) {
  const double share = quantity_value(option, text, "", Zero::allowed);
  if (share > 1) refuse_option(option, text, "at most 1, such as 0.95 or 95%");
  return share;
}

std::pair<double, double> temperatures_value(std::string_view text) {
  const size_t colon = text.find(':');
  const auto low = parse_quantity(text.substr(0, colon), "C");
  const auto high = colon == text.npos ? low : parse_quantity(text.substr(colon + 1), "C");
  if (low && high && *low <= *high) return {*low, *high};
  refuse_option("--temperature", text, "degrees Celsius, such as 85, or a range such as -40:85");
}

Shard shard_value(std::string_view text) {
  if (text == "auto") return launcher_shard(std::nullopt);
  const size_t slash = text.find('/');
  if (slash == text.npos) refuse_option("--shard", text, "K/N, such as 0/4, or auto, or auto/N");
  const long count = integer_value("N of --shard", text.substr(slash + 1), 1, most_shards);
  if (text.substr(0, slash) == "auto") return launcher_shard(count);
  return {static_cast<int>(integer_value("K of --shard", text.substr(0, slash), 0, count - 1)),
          static_cast<int>(count)};
}

std::vector<Topology> topologies_value(std::string_view text) {
  std::vector<Topology> known = lpcircuit::topologies();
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
