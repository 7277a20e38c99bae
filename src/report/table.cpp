#include "report/table.h"

#include <algorithm>
#include <functional>

#include "base/ensure.h"
#include "base/utf8.h"

namespace lpcircuit {
namespace {

size_t width_of(std::string_view text) {
  return std::ranges::count_if(text, std::not_fn(utf8::is_continuation));
}

}  // namespace

std::string format_table(const std::vector<Cells>& rows, std::string_view alignment) {
  std::vector<size_t> widths(alignment.size());
  for (const Cells& row : rows) {
    ensure(row.size() <= alignment.size(), "an alignment for each cell");
    for (size_t k = 0; k < row.size(); ++k) widths[k] = std::max(widths[k], width_of(row[k]));
  }
  std::string text;
  for (const Cells& row : rows) {
    std::string line;
    for (size_t k = 0; k < row.size(); ++k) {
      const std::string padding(widths[k] - width_of(row[k]), ' ');
      line += alignment[k] == 'r' ? padding + printable(row[k]) : printable(row[k]) + padding;
      line += "  ";
    }
    line.erase(line.find_last_not_of(' ') + 1);
    (text += line) += '\n';
  }
  return text;
}

std::string printable(std::string_view text) {
  std::string safe(text);
  std::ranges::replace_if(
      safe, [](unsigned char c) { return c < ' ' || c == 0x7f; }, '?');
  return safe;
}

std::string csv_text(std::string_view text) {
  const size_t start = text.find_first_not_of(' ');
  const bool formula =
      start != text.npos && std::string_view("=+-@\t\r").find(text[start]) != text.npos;
  std::string cell = formula ? "'" : "";
  for (const char c : text) cell.append(c == '"' ? 2 : 1, c);
  return cell.find_first_of(",;\"\n\r\t") == cell.npos ? cell : '"' + cell + '"';
}

std::string csv_line(const Cells& cells) { return fmt::format("{}\n", fmt::join(cells, ",")); }

std::string counted(size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

}  // namespace lpcircuit
