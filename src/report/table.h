// Tables for terminals and for spreadsheets.
#pragma once

#include <fmt/format.h>

#include <string>
#include <string_view>
#include <vector>

namespace lpcircuit {

using Cells = std::vector<std::string>;

// A row of a label and its value, which is given as fmt::format() takes it.
template <typename... Args>
void add_row(std::vector<Cells>& rows, std::string label, fmt::format_string<Args...> value,
             Args&&... args) {
  rows.push_back({std::move(label), fmt::format(value, std::forward<Args>(args)...)});
}

// Pads the columns. `alignment` has an l or an r for each.
std::string format_table(const std::vector<Cells>& rows, std::string_view alignment);
// The same after a blank line, or nothing if there are no rows.
inline std::string further_table(const std::vector<Cells>& rows, std::string_view alignment) {
  return rows.empty() ? "" : '\n' + format_table(rows, alignment);
}

// Without the control characters that a terminal would act on.
std::string printable(std::string_view text);

// A cell that a spreadsheet shows as this text, and never takes for a formula.
std::string csv_text(std::string_view text);

std::string csv_line(const Cells& cells);

// "1 row", "2 rows".
std::string counted(size_t count, std::string_view noun);

}  // namespace lpcircuit
