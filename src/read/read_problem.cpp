// Finds a file's format from its first statement, and hands it to that format's reader.
#include <utility>

#include "base/words.h"
#include "lpcircuit/problem.h"
#include "read/encodings.h"
#include "read/file_text.h"
#include "read/formats.h"
#include "read/lp/lp_tokens.h"
#include "read/mps/mps_line.h"

namespace lpcircuit {
namespace reader {
namespace {

struct Statement {
  std::string_view text = {};
  int line = 0;
};

// The first line that neither MPS nor LP format takes for a comment.
Statement first_statement(std::string_view text) {
  for (int number = 1; !text.empty(); ++number) {
    const std::string_view line = trim(take_line(text));
    if (!line.empty() && line[0] != '*' && line[0] != '\\') return {line, number};
  }
  return {};
}

bool is_mps(std::string_view text) {
  return parse_header(first_statement(text).text, Section::none).has_value();
}

bool is_sense(std::string_view word) { return means_minimize(word) || means_maximize(word); }

// lp_solve's own format shares the extension .lp, but little of the grammar.
bool is_lp_solve_format(std::string_view first_line, std::string_view text) {
  if (first_line.starts_with("/*") || first_line.starts_with("//")) return true;
  return is_sense(trim(first_line.substr(0, first_line.find(':')))) && contains(first_line, ':') &&
         trim(text).ends_with(';');
}

Problem parse_mps_or_lp(std::string_view text, const std::string& file) {
  const Statement first = first_statement(text);
  const auto unknown = [&](const std::string& message) {
    return InputError(DiagnosticCode::unknown_format, message, file, first.line);
  };
  if (first.text.empty()) throw unknown("the file is empty, or holds only comments");
  if (is_mps(text)) return parse_mps(text, file);
  if (is_lp_solve_format(first.text, text))
    throw unknown("this looks like lp_solve's format, not CPLEX LP; lp_solve -wfmps converts it");
  if (is_sense(LpLexer(first.text).next().text)) {
    if (!trim(text).starts_with('*')) return parse_lp(text, file);
    throw unknown("this looks like LP format, where comments start with '\\' and not with '*'");
  }
  throw unknown(quote(first.text) +
                " starts neither an MPS file (NAME, ROWS) nor an LP file (Minimize, Maximize) nor "
                "a TOML file (minimize = \"...\") nor an .nl file (g3 ...)");
}

// A no-break space between two words is a blank, or else part of a name. In MPS the count of fields
// tells which. LP format could take `2 x` for a name and never notice, so there it is a blank.
Problem parse_text(std::string_view text, const std::string& file) {
  if (!has_typographic_blanks(text))
    return looks_like_toml(text) ? parse_toml_problem(text, file) : parse_mps_or_lp(text, file);
  const std::string plain = with_plain_blanks(text);
  if (looks_like_toml(plain)) return parse_toml_problem(text, file);
  if (is_mps(plain)) {
    try {
      return parse_mps(with_plain_blanks(text, InnerSpaces::keep), file);
    } catch (const InputError& error) {
      if (error.code() == DiagnosticCode::too_large) throw;
    }
  }
  return parse_mps_or_lp(plain, file);
}

void warn_of_code_page(Problem& problem) {
  const std::string* first = utf8::is_ascii(problem.name) ? nullptr : &problem.name;
  int line = 0;
  const auto consider = [&](const auto& named) {
    if (utf8::is_ascii(named.name) || (line > 0 && line <= named.line)) return;
    first = &named.name;
    line = named.line;
  };
  std::ranges::for_each(problem.columns, consider);
  std::ranges::for_each(problem.rows, consider);
  if (first) problem.warnings.push_back(code_page_warning(*first, problem.file, line));
}

Problem parse_bytes(std::string bytes, const std::string& file,
                    const std::filesystem::path& path = {}) {
  if (looks_like_nl(bytes, 'b')) return parse_nl(bytes, file, path);
  const DecodedText decoded = decode(std::move(bytes), file);
  if (looks_like_nl(decoded.text, 'g')) return parse_nl(decoded.text, file, path);
  Problem problem = parse_text(decoded.text, file);
  if (decoded.from_code_page) warn_of_code_page(problem);
  return problem;
}

}  // namespace
}  // namespace reader

Problem read_problem(const std::filesystem::path& path) {
  const std::string file = input_name(path);
  Problem problem =
      within_memory(file, [&] { return reader::parse_bytes(read_bytes(path), file, path); });
  if (problem.name.empty()) problem.name = input_stem(path);
  return problem;
}

Problem parse_problem(std::string_view text, const std::string& file) {
  return within_memory(file, [&] { return reader::parse_bytes(std::string(text), file); });
}

}  // namespace lpcircuit
