#include "read/csv/csv_text.h"

#include <algorithm>
#include <fstream>
#include <utility>

#include "base/limits.h"
#include "base/refuse.h"
#include "base/words.h"
#include "read/encodings.h"
#include "read/number.h"

namespace lpcircuit::reader {
namespace {

// Packed and wide files have control characters at their start, and old Macs end lines with \r.
bool is_plain_text(std::istream& file) {
  std::string start(4096, '\0');
  start.resize(file.read(start.data(), std::ssize(start)).gcount());
  file.clear();
  file.seekg(0);
  for (size_t k = 0; k + 1 < start.size(); ++k) {
    const char c = start[k];
    if (c == '\r' ? start[k + 1] != '\n' : is_blank(c) && c != ' ' && c != '\n' && c != '\t')
      return false;
  }
  return start.find('\n') != start.npos || start.size() == 4096;
}

// Unlike std::getline, it stops at the limit on a line, and takes every kind of line end.
bool next_line(std::streambuf& file, std::string& line, const std::filesystem::path& path,
               int number) try {
  constexpr int end = std::char_traits<char>::eof();
  if (file.sgetc() == end) return false;
  if (static_cast<size_t>(number) > limits::lines.most) limits::lines.refuse(path);
  line.clear();
  int c = file.sbumpc();
  for (; c != end && c != '\n' && c != '\r'; c = file.sbumpc()) {
    if (line.size() == limits::line_bytes.most) limits::line_bytes.refuse(path, number);
    line += static_cast<char>(c);
  }
  if (c == '\r' && file.sgetc() == '\n') file.sbumpc();
  return true;
} catch (const std::ios::failure&) {
  refuse({path}, Code::cannot_read, "cannot read the file to its end");
}

}  // namespace

void for_each_line(const std::filesystem::path& path,
                   const std::function<bool(int number, std::string_view line)>& visit) {
  std::error_code error;
  std::ifstream file;
  if (path != "-" && std::filesystem::is_regular_file(path, error))
    file.open(path, std::ios::binary);
  if (!file.is_open() || !is_plain_text(file)) {
    const std::string text = read_text(path);
    std::string_view rest = text;
    for (int number = 1; !rest.empty() && visit(number, with_plain_blanks(take_line(rest)));)
      ++number;
    return;
  }
  limits::file_bytes.require(std::filesystem::file_size(path, error), path);
  std::string line;
  for (int number = 1; next_line(*file.rdbuf(), line, path, number); ++number) {
    if (!utf8::is_ascii(line)) line = with_plain_blanks(as_utf8(std::move(line)).text);
    if (!visit(number, line)) return;
  }
}

CsvLine split_cells(std::string_view line, char separator, const std::string& file, int number) {
  // Enough for the cost and both limits of every column, and both sides of every row.
  constexpr SizeLimit most_cells{3 * limits::columns.most + 2 * limits::rows.most,
                                 "cells in a line of a CSV file"};
  const size_t count = std::ranges::count(line, separator) + 1;
  most_cells.require(count, file, number);
  std::vector<std::string> cells(1);
  cells.reserve(count);
  bool quoted = false;
  for (size_t k = 0; k < line.size(); ++k) {
    if (line[k] == '"' && quoted && k + 1 < line.size() && line[k + 1] == '"') {
      cells.back() += line[++k];
    } else if (line[k] == '"' && (quoted || cells.back().empty())) {
      quoted = !quoted;
    } else if (line[k] == separator && !quoted) {
      cells.emplace_back();
    } else if (!cells.back().empty() || !is_blank(line[k])) {
      cells.back() += line[k];
    }
  }
  for (std::string& cell : cells) cell.resize(trim(cell).size());
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return {std::move(cells), quoted};
}

std::optional<CellNumber> cell_number(std::string cell) {
  constexpr std::string_view typographic_minus = "\u2212";
  if (cell.starts_with(typographic_minus)) cell.replace(0, typographic_minus.size(), "-");
  CellNumber number;
  if (const size_t mark = cell.find_first_of(".,"); mark != cell.npos) {
    number.decimal_mark = std::exchange(cell[mark], '.');
    const size_t first = cell.find_first_not_of("+-");
    number.may_group = mark > first && mark <= first + 3 && cell[first] != '0' &&
                       cell.size() == mark + 4 &&
                       std::ranges::all_of(cell.substr(mark + 1), is_digit);
  }
  const std::optional<double> value = try_number(cell);
  if (!value) return std::nullopt;
  number.value = *value;
  return number;
}

}  // namespace lpcircuit::reader
