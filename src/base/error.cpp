#include "lpcircuit/error.h"

#include <fmt/format.h>

#include <utility>

#include "base/ensure.h"
#include "base/limits.h"

namespace lpcircuit {
namespace {

std::string one_a_line(const std::vector<Diagnostic>& diagnostics) {
  std::string text;
  for (const Diagnostic& each : diagnostics) text += (text.empty() ? "" : "\n") + to_string(each);
  return text;
}

}  // namespace

std::string to_string(const Diagnostic& diagnostic) {
  if (diagnostic.file.empty()) return diagnostic.message;
  const std::string line = diagnostic.line > 0 ? ":" + std::to_string(diagnostic.line) : "";
  return diagnostic.file + line + ": " + diagnostic.message;
}

InputError::InputError(std::vector<Diagnostic> diagnostics)
    : std::runtime_error(one_a_line(diagnostics)), diagnostics_(std::move(diagnostics)) {}

InputError::InputError(DiagnosticCode code, std::string message, std::string file, int line)
    : InputError({Diagnostic{code, std::move(file), line, std::move(message)}}) {}

void break_invariant(std::string_view what, std::source_location where) {
  const std::string_view path = where.file_name();
  const size_t src = path.rfind("src/");
  throw InternalError(fmt::format("internal error at {}:{}: expected {}. Please report this",
                                  path.substr(src == path.npos ? 0 : src), where.line(), what));
}

void SizeLimit::refuse(const std::string& file, int line) const {
  throw InputError(DiagnosticCode::too_large,
                   fmt::format("too large: the limit is {} {}", most, what), file, line);
}

}  // namespace lpcircuit
