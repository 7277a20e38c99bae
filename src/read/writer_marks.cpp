#include "read/writer_marks.h"

#include <fmt/core.h>

#include "base/words.h"

namespace lpcircuit::reader {

MpsMarks mps_marks(std::string_view text) {
  constexpr std::string_view sense = "*sense:";
  MpsMarks marks;
  std::string_view previous;
  for (int number = 1; !text.empty(); ++number) {
    const std::string_view line = trim(take_line(text));
    if (line.empty()) continue;
    if (!line.starts_with('*')) break;
    if (is_keyword(line.substr(0, sense.size()), sense) &&
        means_maximize(trim(line.substr(sense.size())))) {
      marks.maximize_line = number;
    }
    if (line.starts_with("*<meta creator='lp_solve")) marks.keeps_sign_of_constant = "lp_solve";
    if (line == "*<meta origsense='MAX'>") marks.origsense_max_line = number;
    if (previous.starts_with("* Non-zeros:") &&
        (line == "* Format:     Fixed MPS" || line == "* Format:     Free MPS")) {
      marks.keeps_sign_of_constant = "GLPK";
    }
    previous = line;
  }
  return marks;
}

void warn_of_constant_in_comment(std::string_view text, DiagnosticLog& log) {
  constexpr std::string_view mark = "\n\\* constant term = ";
  const size_t start = text.find(mark);
  if (start == std::string_view::npos) return;
  std::string_view rest = text.substr(start + mark.size());
  log.warn(
      DiagnosticCode::dialect,
      2 + static_cast<int>(std::ranges::count(text.substr(0, start), '\n')),
      fmt::format("the constant {} is only a comment, so the objective leaves it out, as in GLPK",
                  quote(take_word(rest))));
}

}  // namespace lpcircuit::reader
