// What the TOML readers share.
#pragma once

#include <toml++/toml.h>

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/refuse.h"

namespace lpcircuit {

struct TomlItem {
  std::string_view key;
  const toml::node* node;
};
// toml++ itself sorts a table by its keys.
std::vector<TomlItem> in_file_order(const toml::table& table);

inline int line_of(const toml::node& node) { return static_cast<int>(node.source().begin.line); }

// For a table whose keys are ours and not the user's names. They may be in any case.
const toml::node* find_keyword(const toml::table& table, std::string_view keyword);

// An integer or a floating-point number.
std::optional<double> toml_number(const toml::node& node);

// A hint to end a message with, if the list has numbers that only a comma separates.
std::string_view decimal_comma_hint(const toml::node& list);

// All of these throw InputError with the file and line.
struct TomlKeyword {
  std::string key;  // In lower case.
  const toml::node* node;
};
// In the order of the file. Two keys that differ in case alone are refused.
std::vector<TomlKeyword> keywords_of(const toml::table& table);
template <typename... Args>
[[noreturn]] void refuse_toml(const toml::node& node, fmt::format_string<Args...> message,
                              Args&&... args) {
  const std::string file = node.source().path ? *node.source().path : "";
  refuse({file, line_of(node)}, Code::syntax, message, std::forward<Args>(args)...);
}
toml::table parse_toml(std::string_view text, const std::string& file);
toml::table parse_toml_file(const std::string& path);
bool toml_flag(const toml::node& node, std::string_view field);
// Text on one line.
std::string toml_text(const toml::node& node, std::string_view field);
std::vector<std::string> toml_texts(const toml::node& node, std::string_view field);
// One word, as SPICE needs for a device or a section.
std::string toml_word(const toml::node& node, std::string_view field);
double toml_quantity(const toml::node& node, std::string_view field, std::string_view unit);
double toml_positive(const toml::node& node, std::string_view field, std::string_view unit);

}  // namespace lpcircuit
