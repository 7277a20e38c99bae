// Care with JSON from a file. Both functions throw std::invalid_argument.
#pragma once

#include <climits>
#include <stdexcept>
#include <string_view>

namespace lpcircuit {

// Copying or printing a value recurses, so deep nesting is refused before it is parsed.
template <typename Json>
Json parse_shallow(std::string_view text) {
  constexpr int deepest = 32;
  int depth = 0;
  bool quoted = false;
  for (size_t at = 0; at < text.size(); ++at) {
    const char c = text[at];
    if (c == '\\') ++at;
    if (c == '"') quoted = !quoted;
    if (quoted) continue;
    if (c == ']' || c == '}') --depth;
    if ((c == '[' || c == '{') && ++depth > deepest) throw std::invalid_argument("nested too deep");
  }
  return Json::parse(text);
}

// A count or an index. The library's own conversion would cast any number, however large.
template <typename Json>
int count_from(const Json& json) {
  if (!json.is_number_unsigned() || json.template get<unsigned long long>() > INT_MAX)
    throw std::invalid_argument("expected a count");
  return json.template get<int>();
}

}  // namespace lpcircuit
