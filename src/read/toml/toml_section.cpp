#include "read/toml/toml_section.h"

#include <fmt/format.h>

#include <cmath>

#include "base/words.h"
#include "lpcircuit/quantity.h"

namespace lpcircuit::reader {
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
    if (is_one_of(key, keys)) continue;
    refuse_toml(*value, "unknown key {}{}; the keys are {}", quote(key),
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
  std::vector<double> numbers;
  for (const toml::node& item : list_of(node, field, count, "number", each)) {
    numbers.push_back(toml_quantity(item, field, ""));
    if (!std::isfinite(numbers.back())) {
      refuse_toml(item, "{} has {}, but its numbers must be finite", field,
                  std::isnan(numbers.back()) ? "NaN" : "an infinity");
    }
  }
  return numbers;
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

}  // namespace lpcircuit::reader
