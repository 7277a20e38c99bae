#include "read/toml/toml_file.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "base/ranges.h"
#include "base/words.h"
#include "lpcircuit/quantity.h"

namespace lpcircuit {
namespace {

const toml::array& list_of(const toml::node& node, std::string_view field, size_t count,
                           std::string_view item, std::string_view each) {
  const toml::array* list = node.as_array();
  if (list != nullptr && list->size() == count) return *list;
  const std::string found =
      list == nullptr ? "" : fmt::format(", but has {}{}", list->size(), decimal_comma_hint(node));
  refuse_toml(node, "{} must be a list of {} {}{}, one for each {}{}", field, count, item,
              count == 1 ? "" : "s", each, found);
}

}  // namespace

std::vector<TomlItem> in_file_order(const toml::table& table) {
  std::vector<TomlItem> items;
  for (const auto& [key, node] : table) items.push_back({key.str(), &node});
  std::ranges::stable_sort(items, [](const TomlItem& a, const TomlItem& b) {
    return a.node->source().begin < b.node->source().begin;
  });
  return items;
}

const toml::node* find_keyword(const toml::table& table, std::string_view keyword) {
  for (const auto& [key, node] : table) {
    if (reader::is_keyword(key.str(), keyword)) return &node;
  }
  return nullptr;
}

std::string_view decimal_comma_hint(const toml::node& list) {
  const toml::array* items = list.as_array();
  for (size_t k = 1; items != nullptr && k < items->size(); ++k) {
    const toml::node& whole_part = (*items)[k - 1];
    const toml::source_position end = whole_part.source().end;
    const toml::source_position next = (*items)[k].source().begin;
    if (whole_part.is_integer() && next.line == end.line && next.column == end.column + 1)
      return "; if a comma there is a decimal comma, write a point";
  }
  return "";
}

std::vector<TomlKeyword> keywords_of(const toml::table& table) {
  std::vector<TomlKeyword> keywords;
  std::set<std::string> seen;
  for (const auto& [key, node] : in_file_order(table)) {
    keywords.push_back({reader::lower_case(key), node});
    if (seen.insert(keywords.back().key).second) continue;
    refuse_toml(*node, "{} is given twice: upper and lower case are the same here",
                reader::quote(key));
  }
  return keywords;
}

bool toml_flag(const toml::node& node, std::string_view field) {
  if (!node.is_boolean()) refuse_toml(node, "{} must be true or false", field);
  return node.as_boolean()->get();
}

std::string toml_text(const toml::node& node, std::string_view field) {
  const std::optional<std::string> text = node.value_exact<std::string>();
  if (!text || std::ranges::any_of(*text, [](unsigned char c) { return c < ' '; }))
    refuse_toml(node, "{} must be text, on one line", field);
  return *text;
}

std::vector<std::string> toml_texts(const toml::node& node, std::string_view field) {
  if (!node.is_array()) refuse_toml(node, "{} must be a list of texts", field);
  return mapped(*node.as_array(), [&](const toml::node& item) { return toml_text(item, field); });
}

std::string toml_word(const toml::node& node, std::string_view field) {
  std::string word = toml_text(node, field);
  const auto allowed = [](char c) {
    return reader::is_digit(c) || reader::is_letter(c) || reader::contains("_./-", c);
  };
  if (word.empty() || !std::ranges::all_of(word, allowed))
    refuse_toml(node, "{} must be one word of letters, digits and _ . / -", field);
  return word;
}

std::optional<double> toml_number(const toml::node& node) {
  // toml++ itself converts no integer beyond 2^53.
  if (node.is_integer()) return static_cast<double>(node.as_integer()->get());
  return node.value_exact<double>();
}

double toml_quantity(const toml::node& node, std::string_view field, std::string_view unit) {
  const std::optional<double> value =
      node.is_string() ? parse_quantity(node.as_string()->get(), unit) : toml_number(node);
  if (value) return *value;
  std::string text = node.value_or(std::string());
  const std::string written = reader::quote(text);
  std::ranges::replace(text, ',', '.');
  if (parse_quantity(text, unit))
    refuse_toml(node, "{} is {}: write a decimal point, not a decimal comma", field, written);
  refuse_toml(node, "{} must be a number, or a quantity such as \"2.5k{}\"{}", field, unit,
              node.is_string() ? ", but is " + written : "");
}

double toml_positive(const toml::node& node, std::string_view field, std::string_view unit) {
  const double value = toml_quantity(node, field, unit);
  if (!(value > 0 && std::isfinite(value)))
    refuse_toml(node, "{} is {}, but must be above zero", field, value);
  return value;
}

std::optional<bool> TomlSection::flag(std::string_view key) const {
  const toml::node* node = find(key);
  return node == nullptr ? std::nullopt : std::optional(toml_flag(*node, key));
}

const toml::table& toml_table(const toml::node& node, std::string_view name) {
  if (!node.is_table()) refuse_toml(node, "{0} must be a table, as in [{0}]", name);
  return *node.as_table();
}

TomlSection::TomlSection(const toml::node& node, std::string name,
                         std::initializer_list<std::string_view> keys)
    : name_(std::move(name)), table_(toml_table(node, name_)) {
  for (const auto& [key, value] : keywords_of(table_)) {
    if (reader::is_one_of(key, keys)) continue;
    refuse_toml(*value, "unknown key {}{}; the keys are {}", reader::quote(key),
                name_.empty() ? "" : " in [" + name_ + "]", fmt::join(keys, ", "));
  }
}

const toml::node& TomlSection::at(std::string_view key) const {
  if (const toml::node* node = find(key)) return *node;
  if (name_.empty()) refuse_toml(table_, "there is no [{}] table", key);
  refuse_toml(table_, "[{}] has no {}", name_, key);
}

std::optional<double> TomlSection::positive(std::string_view key, std::string_view unit) const {
  const toml::node* node = find(key);
  return node == nullptr ? std::nullopt : std::optional(toml_positive(*node, key, unit));
}

std::optional<int> TomlSection::whole(std::string_view key, int lowest, int highest) const {
  const toml::node* node = find(key);
  if (node == nullptr) return std::nullopt;
  const double value =
      (node->is_string() ? parse_quantity(node->as_string()->get(), "") : toml_number(*node))
          .value_or(NAN);
  if (!(value >= lowest && value <= highest && value == std::floor(value)))
    refuse_toml(*node, "{} must be a whole number from {} to {}", key, lowest, highest);
  return static_cast<int>(value);
}

std::vector<double> toml_numbers(const toml::node& node, std::string_view field, size_t count,
                                 std::string_view each) {
  return mapped(list_of(node, field, count, "number", each), [&](const toml::node& item) {
    const double number = toml_quantity(item, field, "");
    if (std::isfinite(number)) return number;
    refuse_toml(item, "{} has {}, but its numbers must be finite", field,
                std::isnan(number) ? "NaN" : "an infinity");
  });
}

std::vector<std::vector<double>> toml_matrix(const toml::node& node, std::string_view field,
                                             size_t rows, std::string_view each_row, size_t columns,
                                             std::string_view each_column) {
  std::vector<std::vector<double>> matrix;
  for (const toml::node& row : list_of(node, field, rows, "row", each_row)) {
    matrix.push_back(toml_numbers(row, fmt::format("row {} of {}", matrix.size() + 1, field),
                                  columns, each_column));
  }
  return matrix;
}

}  // namespace lpcircuit
