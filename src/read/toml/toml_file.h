// What the TOML readers share.
#pragma once

#include <toml++/toml.h>

#include <initializer_list>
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

class TomlSection {
 public:
  // `name` is empty for the file's top. Any key but these, in any case, is refused.
  TomlSection(const toml::node& node, std::string name,
              std::initializer_list<std::string_view> keys);

  [[nodiscard]] const toml::node* find(std::string_view key) const {
    return find_keyword(table_, key);
  }
  [[nodiscard]] const toml::node& at(std::string_view key) const;

  [[nodiscard]] std::optional<double> positive(std::string_view key,
                                               std::string_view unit = "") const;
  [[nodiscard]] std::optional<int> whole(std::string_view key, int lowest, int highest) const;
  [[nodiscard]] std::optional<bool> flag(std::string_view key) const;

 private:
  std::string name_;
  const toml::table& table_;
};

const toml::table& toml_table(const toml::node& node, std::string_view name);

// `count` finite numbers. `each` says what there is one for, such as "state".
std::vector<double> toml_numbers(const toml::node& node, std::string_view field, size_t count,
                                 std::string_view each);

std::vector<std::vector<double>> toml_matrix(const toml::node& node, std::string_view field,
                                             size_t rows, std::string_view each_row, size_t columns,
                                             std::string_view each_column);

}  // namespace lpcircuit
