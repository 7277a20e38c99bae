// Tables of instances. docs/how-to/live-inputs.md has the rules.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/utf8.h"
#include "lpcircuit/instances.h"
#include "problem/live_inputs.h"
#include "read/csv/csv_text.h"
#include "read/file_bytes.h"

namespace lpcircuit {
namespace {

using Cells = std::vector<std::string>;

struct Header {
  int line = 0;
  char separator = ';';
  Cells cells = {};
};

// The header is the line, and the separator, with the most names of inputs before the numbers
// start.
Header find_header(const std::filesystem::path& path, const InputNames& names) {
  constexpr int longest_title = 100;  // Lines.
  Header best;
  std::pair<long, long> best_rank = {-1, 0};
  reader::for_each_line(path, [&](int number, std::string_view line) {
    for (const char separator : {';', ',', '\t'}) {
      Cells cells = reader::split_cells(line, separator);
      if (cells.empty()) continue;
      if (best_rank.first > 0 && number > best.line &&
          std::ranges::all_of(
              cells, [](const std::string& cell) { return reader::cell_number(cell).has_value(); }))
        return false;
      const auto is_known = [&](const std::string& cell) {
        return names.find(cell).place.has_value();
      };
      const auto has_kind = [](const std::string& cell) { return cell.find(':') != cell.npos; };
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
      refuse(DiagnosticCode::truncated, 0,
             "the file is empty: it needs a header such as cost:x,rhs:limit");
    for (size_t k = 0; k < header_.cells.size(); ++k) {
      const auto [place, fault] = names.find(header_.cells[k]);
      // A table may start further right than the first column.
      if (header_.cells[k].empty() && k == margin_) {
        ++margin_;
        continue;
      }
      if (!place)
        refuse_cell(DiagnosticCode::unknown_name, header_.line, k,
                    header_.cells[k].empty() ? "it has no header" : fault);
      for (const InputPlace& other : places_) {
        if (other.overlaps(*place))
          refuse_cell(DiagnosticCode::duplicate_name, header_.line, k,
                      describe_input(problem, *place) + " is given twice");
      }
      places_.push_back(*place);
    }
  }

  [[nodiscard]] const std::vector<InputPlace>& places() const { return places_; }
  [[nodiscard]] int header_line() const { return header_.line; }

  void read(const Instances::Visitor& visit) const {
    Marks marks;
    reader::for_each_line(path_, [&](int number, std::string_view line) {
      Cells cells = number > header_.line ? reader::split_cells(line, header_.separator) : Cells();
      if (!cells.empty()) visit({number, values_of(std::move(cells), number, marks)});
      return true;
    });
    require_one_decimal_mark(marks);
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
  };

  [[noreturn]] void refuse(DiagnosticCode code, int line, const std::string& message) const {
    throw InputError(code, message, file_, line);
  }

  [[noreturn]] void refuse_cell(DiagnosticCode code, int line, size_t k,
                                const std::string& why) const {
    const bool named = k < header_.cells.size() && !header_.cells[k].empty();
    refuse(
        code, line,
        fmt::format("column {}{}: {}", k + 1,
                    named ? fmt::format(" ({})", utf8::shortened(header_.cells[k], 80)) : "", why));
  }

  std::vector<double> values_of(Cells cells, int line, Marks& marks) const {
    cells.resize(std::max(cells.size(), header_.cells.size()));
    std::vector<double> values;
    for (size_t k = 0; k < cells.size(); ++k) {
      const std::string_view shown = utf8::shortened(cells[k], 40);
      if (k < margin_ || k >= header_.cells.size()) {
        if (cells[k].empty()) continue;
        refuse_cell(DiagnosticCode::syntax, line, k,
                    fmt::format("'{}' has no header above it", shown));
      }
      if (cells[k].empty()) refuse_cell(DiagnosticCode::bad_number, line, k, "the cell is empty");
      const std::optional<reader::CellNumber> number = reader::cell_number(cells[k]);
      if (!number)
        refuse_cell(DiagnosticCode::bad_number, line, k,
                    fmt::format("'{}' is not a number", shown));
      const InputPlace& place = places_[k - margin_];
      if (std::isinf(number->value) &&
          (place.lower == place.upper || place.lower == (number->value > 0)))
        refuse_cell(DiagnosticCode::bad_number, line, k, fmt::format("'{}' must be finite", shown));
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
      refuse_cell(DiagnosticCode::bad_number, line, k,
                  fmt::format("'{}' has a comma, but '{}' on line {} has a point: use one decimal "
                              "mark, and none between thousands",
                              cell, marks.point.cell, marks.point.line));
    }
    if (!marks.sure_of_comma && (header_.separator != ';' || header_.cells.size() == 1)) {
      refuse_cell(
          DiagnosticCode::bad_number, line, k,
          fmt::format("the comma in '{}' may mark decimals or thousands: write a point, or no mark",
                      cell));
    }
  }

  std::filesystem::path path_;
  std::string file_;
  Header header_;
  size_t margin_ = 0;
  std::vector<InputPlace> places_;
};

}  // namespace

Instances read_instances(const std::filesystem::path& path, const Problem& problem) {
  const Table table(path, problem);
  Instances instances{.for_each = [table](const Instances::Visitor& visit) { table.read(visit); },
                      .file = input_name(path),
                      .header_line = table.header_line()};
  for (const InputPlace& place : table.places())
    instances.inputs.push_back(input_header(problem, place));
  table.read([&](const Instance&) { ++instances.count; });
  if (instances.count == 0)
    throw InputError(DiagnosticCode::truncated, "no line of numbers follows the header",
                     instances.file);
  return instances;
}

}  // namespace lpcircuit
