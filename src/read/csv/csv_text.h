// Lines, cells and numbers as spreadsheets and people save them.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace lpcircuit::reader {

// Visits the decoded lines with their numbers, until `visit` returns false. A plain file is read
// piece by piece. Throws InputError.
void for_each_line(const std::filesystem::path& path,
                   const std::function<bool(int number, std::string_view line)>& visit);

struct CsvLine {
  // Without their quotes and outer blanks, and without the empty ones at the end.
  std::vector<std::string> cells = {};
  bool ends_in_quotes = false;  // Then its last cell goes on in the next line.
};

// Throws InputError, at that file and line, for too many cells.
CsvLine split_cells(std::string_view line, char separator, const std::string& file, int number);

struct CellNumber {
  double value = 0;
  char decimal_mark = 0;   // '.', ',' or none.
  bool may_group = false;  // As in 1,234, where the mark may separate thousands instead.
};

std::optional<CellNumber> cell_number(std::string cell);

}  // namespace lpcircuit::reader
