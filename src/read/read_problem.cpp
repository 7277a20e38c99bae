// Finds a file's format from its first statement, and hands it to that format's reader.
#include "lpcircuit/problem.h"
#include "read/file_text.h"
#include "read/lp_reader.h"
#include "read/lp_tokens.h"
#include "read/mps_line.h"
#include "read/mps_reader.h"
#include "read/toml_problem.h"
#include "read/words.h"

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

bool is_sense(std::string_view word) { return means_minimize(word) || means_maximize(word); }

// lp_solve's own format shares the extension .lp, but little of the grammar.
bool is_lp_solve_format(std::string_view first_line, std::string_view text) {
  if (first_line.starts_with("/*") || first_line.starts_with("//")) return true;
  return is_sense(trim(first_line.substr(0, first_line.find(':')))) &&
         first_line.find(':') != std::string_view::npos && trim(text).ends_with(';');
}

Problem parse_decoded(std::string_view text, const std::string& file) {
  if (looks_like_toml(text)) return parse_toml_problem(text, file);
  const Statement first = first_statement(text);
  const auto unknown = [&](const std::string& message) {
    return InputError(DiagnosticCode::unknown_format, message, file, first.line);
  };
  if (first.text.empty()) throw unknown("the file is empty, or holds only comments");
  if (parse_header(first.text, Section::none)) return parse_mps(text, file);
  if (is_lp_solve_format(first.text, text)) {
    throw unknown("this looks like lp_solve's format, not CPLEX LP; lp_solve -wfmps converts it");
  }
  if (is_sense(tokenize_lp(first.text).front().text)) {
    if (!trim(text).starts_with('*')) return parse_lp(text, file);
    throw unknown("this looks like LP format, where comments start with '\\' and not with '*'");
  }
  throw unknown(quote(first.text) +
                " starts neither an MPS file (NAME, ROWS) nor an LP file (Minimize, Maximize) nor "
                "a TOML file (minimize = \"...\")");
}

}  // namespace
}  // namespace reader

Problem read_problem(const std::filesystem::path& path) {
  Problem problem = reader::parse_decoded(read_text(path), path.string());
  if (problem.name.empty()) {
    problem.name = (path.extension() == ".gz" ? path.stem() : path).stem().string();
  }
  return problem;
}

Problem parse_problem(std::string_view text, const std::string& file) {
  return reader::parse_decoded(decode_text(std::string(text), file), file);
}

}  // namespace lpcircuit
