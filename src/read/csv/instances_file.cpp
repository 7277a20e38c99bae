// Tables of instances, as spreadsheets and people save them.
// docs/how-to/live-inputs.md has the rules.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <functional>
#include <map>
#include <utility>

#include "base/limits.h"
#include "base/utf8.h"
#include "base/words.h"
#include "lpcircuit/instances.h"
#include "problem/live_inputs.h"
#include "read/diagnostic_log.h"
#include "read/encodings.h"
#include "read/file_text.h"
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
  return contains(start, '\n') || start.size() == 4096;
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

// Visits the decoded lines with their numbers, until `visit` returns false. A plain file is read
// piece by piece.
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

struct CsvLine {
  // Without their quotes and outer blanks, and without the empty ones at the end.
  std::vector<std::string> cells = {};
  bool ends_in_quotes = false;  // Then its last cell goes on in the next line.
};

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

struct CellNumber {
  double value = 0;
  char decimal_mark = 0;   // '.', ',' or none.
  bool may_group = false;  // As in 1,234, where the mark may separate thousands instead.
};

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

using Cells = std::vector<std::string>;

struct Header {
  int line = 0;
  char separator = ';';
  Cells cells = {};
};

bool is_number(const std::string& cell) { return cell_number(cell).has_value(); }

// The header is the line, and the separator, with the most names of inputs before the numbers
// start.
Header find_header(const std::filesystem::path& path, const InputNames& names) {
  constexpr int longest_title = 100;  // Lines.
  Header best;
  std::pair<long, long> best_rank = {-1, 0};
  for_each_line(path, [&](int number, std::string_view line) {
    for (const char separator : {';', ',', '\t'}) {
      Cells cells = split_cells(line, separator, input_name(path), number).cells;
      if (cells.empty()) continue;
      if (best_rank.first > 0 && number > best.line && separator == best.separator &&
          std::ranges::count_if(cells, is_number) >= best_rank.first)
        return false;
      const auto is_known = [&](const std::string& cell) {
        return names.find(cell).place.has_value();
      };
      const auto has_kind = [](const std::string& cell) { return contains(cell, ':'); };
      const std::pair rank(std::ranges::count_if(cells, is_known),
                           std::ranges::count_if(cells, has_kind));
      if (rank <= best_rank) continue;
      best_rank = rank;
      best = {number, separator, std::move(cells)};
    }
    return number < longest_title || best.line == 0;
  });
  return best;
}

class Table {
 public:
  Table(const std::filesystem::path& path, const Problem& problem)
      : path_(path), file_(input_name(path)) {
    const InputNames names(problem);
    header_ = find_header(path, names);
    if (header_.line == 0)
      refuse({file_}, Code::truncated,
             "the file is empty: it needs a header such as cost:x,rhs:limit");
    std::multimap<int, InputPlace> taken;  // By the index of the row or column.
    for (size_t k = 0; k < header_.cells.size(); ++k) {
      if (header_.cells[k].empty()) continue;
      auto [place, fault] = names.find(header_.cells[k]);
      if (!place) {
        if (faults_.size() < most_named) faults_.emplace(k, std::move(fault));
        continue;
      }
      for (auto [other, end] = taken.equal_range(place->index); other != end; ++other) {
        if (other->second.overlaps(*place))
          refuse_cell(Code::duplicate_name, header_.line, k, "{} is given twice",
                      describe_input(problem, *place));
      }
      taken.emplace(place->index, *place);
      places_.emplace(k, *place);
    }
    if (places_.empty()) refuse_header(faults_.begin()->first);
  }

  [[nodiscard]] const std::map<size_t, InputPlace>& places() const { return places_; }
  [[nodiscard]] int header_line() const { return header_.line; }

  // Returns a warning for each column of remarks.
  std::vector<Diagnostic> read(const Instances::Visitor& visit) const {
    Marks marks;
    for (const auto& [k, fault] : faults_) marks.remarks.emplace(k, header_.line);
    for_each_record([&](int line, const Cells& cells) {
      visit({line, values_of(cells, line, marks)});
    });
    require_one_decimal_mark(marks);
    DiagnosticLog log(file_);
    for (const auto& [k, line] : marks.remarks) {
      log.warn(Code::ignored_line, line, "{}",
               about_column(k, "it is no input and holds no numbers, so it is ignored"));
    }
    return log.warnings();
  }

 private:
  struct Sighting {
    int line = 0;
    size_t column = 0;
    std::string cell = {};
  };
  struct Marks {
    Sighting point, comma;
    bool sure_of_comma = false;
    std::map<size_t, int> remarks;  // The first line of each such column.
  };

  static constexpr size_t most_named = 1000;  // Of the columns that are no inputs.

  // A record is a line below the header, or several if a quoted remark has line breaks.
  void for_each_record(const std::function<void(int line, const Cells&)>& visit) const {
    constexpr int longest_record = 100;  // Lines.
    std::string record;
    int first = 0;
    const auto refuse_quote = [&] {
      refuse({file_, first}, Code::syntax, "a quotation mark is not closed");
    };
    for_each_line(path_, [&](int number, std::string_view line) {
      if (number <= header_.line) return true;
      if (record.empty()) first = number;
      if (number - first == longest_record) refuse_quote();
      limits::line_bytes.require(record.size() + line.size(), file_, first);
      const auto [cells, goes_on] = split_cells(record += line, header_.separator, file_, first);
      if (!goes_on && !cells.empty()) visit(first, cells);
      record = goes_on ? record + ' ' : "";
      return true;
    });
    if (!record.empty()) refuse_quote();
  }

  [[nodiscard]] bool has_header(size_t k) const {
    return k < header_.cells.size() && !header_.cells[k].empty();
  }

  [[nodiscard]] std::string about_column(size_t k, const std::string& words) const {
    return fmt::format(
        "column {}{}: {}", k + 1,
        has_header(k) ? fmt::format(" ({})", utf8::shortened(header_.cells[k], 80)) : "", words);
  }

  template <typename... Args>
  [[noreturn]] void refuse_cell(Code code, int line, size_t k, fmt::format_string<Args...> why,
                                Args&&... args) const {
    throw InputError(code, about_column(k, fmt::format(why, std::forward<Args>(args)...)), file_,
                     line);
  }

  [[noreturn]] void refuse_header(size_t k) const {
    refuse_cell(Code::unknown_name, header_.line, k, "{}",
                faults_.contains(k) ? faults_.at(k) : "it names no input");
  }

  // A number under a mistyped header must not be lost.
  void skip_remarks(const Cells& cells, int line, Marks& marks) const {
    for (size_t k = 0; k < cells.size(); ++k) {
      if (cells[k].empty() || places_.contains(k)) continue;
      if (!is_number(cells[k])) {
        if (marks.remarks.size() < most_named) marks.remarks.emplace(k, line);
        continue;
      }
      if (has_header(k)) refuse_header(k);
      refuse_cell(Code::syntax, line, k, "'{}' has no header above it",
                  utf8::shortened(cells[k], 40));
    }
  }

  std::vector<double> values_of(const Cells& cells, int line, Marks& marks) const {
    skip_remarks(cells, line, marks);
    std::vector<double> values;
    for (const auto& [k, place] : places_) {
      if (k >= cells.size() || cells[k].empty())
        refuse_cell(Code::bad_number, line, k, "the cell is empty");
      const std::string_view shown = utf8::shortened(cells[k], 40);
      const std::optional<CellNumber> number = cell_number(cells[k]);
      if (!number) refuse_cell(Code::bad_number, line, k, "'{}' is not a number", shown);
      if (std::isinf(number->value) &&
          (place.lower == place.upper || place.lower == (number->value > 0)))
        refuse_cell(Code::bad_number, line, k, "'{}' must be finite", shown);
      Sighting& first = number->decimal_mark == ',' ? marks.comma : marks.point;
      if (number->decimal_mark != 0 && first.line == 0) first = {line, k, std::string(shown)};
      marks.sure_of_comma |= number->decimal_mark == ',' && !number->may_group;
      values.push_back(std::clamp(number->value, -largest_input, largest_input));
    }
    return values;
  }

  // Semicolons are a sign of decimal commas. Without any sign, 1,234 may be a thousand times more.
  void require_one_decimal_mark(const Marks& marks) const {
    const auto& [line, k, cell] = marks.comma;
    if (line == 0) return;
    if (marks.point.line != 0) {
      refuse_cell(Code::bad_number, line, k,
                  "'{}' has a comma, but '{}' on line {} has a point: use one decimal "
                  "mark, and none between thousands",
                  cell, marks.point.cell, marks.point.line);
    }
    if (!marks.sure_of_comma && (header_.separator != ';' || header_.cells.size() == 1)) {
      refuse_cell(Code::bad_number, line, k,
                  "the comma in '{}' may mark decimals or thousands: write a point, or no mark",
                  cell);
    }
  }

  std::filesystem::path path_;
  std::string file_;
  Header header_;
  // Both are by the file's column.
  std::map<size_t, InputPlace> places_;
  std::map<size_t, std::string> faults_;  // Why a header names no input.
};

}  // namespace
}  // namespace lpcircuit::reader

namespace lpcircuit {

Instances read_instances(const std::filesystem::path& path, const Problem& problem,
                         std::vector<Diagnostic>& warnings) {
  return within_memory(input_name(path), [&] {
    const reader::Table table(path, problem);
    Instances instances{.for_each = [table](const Instances::Visitor& visit) { table.read(visit); },
                        .file = input_name(path),
                        .header_line = table.header_line()};
    for (const auto& [k, place] : table.places())
      instances.inputs.push_back(input_header(problem, place));
    for (Diagnostic& warning : table.read([&](const Instance&) { ++instances.count; }))
      warnings.push_back(std::move(warning));
    if (instances.count == 0)
      refuse({instances.file}, Code::truncated, "no line of numbers follows the header");
    return instances;
  });
}

Instances read_instances(const std::filesystem::path& path, const Problem& problem) {
  std::vector<Diagnostic> warnings;
  return read_instances(path, problem, warnings);
}

}  // namespace lpcircuit
