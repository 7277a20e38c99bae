#include "read/diagnostic_log.h"

#include <fmt/core.h>

#include <algorithm>

namespace lpcircuit::reader {

void DiagnosticLog::error(Code code, int line, std::string message) {
  errors_.push_back({code, file_, line, std::move(message)});
  if (errors_.size() >= error_cap) throw InputError(errors_);
}

void DiagnosticLog::throw_if_errors() const {
  if (!errors_.empty()) throw InputError(errors_);
}

std::vector<Diagnostic> DiagnosticLog::warnings() const {
  std::vector<Diagnostic> warnings = warnings_;
  std::ranges::stable_sort(warnings, {}, &Diagnostic::line);
  for (const auto& [code, count] : warning_counts_) {
    if (count <= warning_cap) continue;
    const int example = std::ranges::find(warnings, code, &Diagnostic::code)->line;
    warnings.push_back(
        {code, file_, 0,
         fmt::format("{} more warnings like the one for line {}", count - warning_cap, example)});
  }
  return warnings;
}

}  // namespace lpcircuit::reader
