// The frame of a page. Every `text` is escaped here, and every `html` is taken as it is.
#pragma once

#include "report/table.h"

namespace lpcircuit::html {

std::string escape(std::string_view text);
std::string escape_lines(std::string_view text);

// Cut to that many characters, with an ellipsis.
std::string shortened(std::string_view text, size_t most);

struct Verdict {
  bool good;
  std::string title;
  std::string text;
};

// It has no scripts, and loads nothing.
std::string page(const Verdict& verdict, const std::string& html);

// Labels and values.
std::string facts(const std::vector<Cells>& rows);
// The first row, if any, is the head. `alignment` has an l or an r for each column.
std::string table(const std::vector<Cells>& rows, std::string_view alignment);

std::string heading(std::string_view text);
std::string grid(const std::string& html);
std::string figure(std::string_view title, const std::string& html, std::string_view caption);

}  // namespace lpcircuit::html
