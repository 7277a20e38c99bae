// A table of a TOML file whose keys are known. All of it throws InputError with the file and line.
#pragma once

#include <initializer_list>
#include <optional>

#include "read/toml/toml_file.h"

namespace lpcircuit::reader {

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

}  // namespace lpcircuit::reader
