// Collects what a reader has to say about one file.
#pragma once

#include <algorithm>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "base/refuse.h"

namespace lpcircuit::reader {

// Thrown to give up one statement. The reader logs it and goes on with the next.
struct Mistake {
  Code code = Code::syntax;
  std::string message = {};
};

template <typename... Args>
[[noreturn]] void mistake(Code code, fmt::format_string<Args...> message, Args&&... args) {
  throw Mistake{code, fmt::format(message, std::forward<Args>(args)...)};
}

class DiagnosticLog {
 public:
  static constexpr size_t error_cap = 20;
  static constexpr int warning_cap = 5;  // For each code.

  explicit DiagnosticLog(std::string file) : file_(std::move(file)) {}

  // Throws InputError once the cap is reached.
  template <typename... Args>
  void error(Code code, int line, fmt::format_string<Args...> message, Args&&... args) {
    errors_.push_back({code, file_, line, fmt::format(message, std::forward<Args>(args)...)});
    if (errors_.size() >= error_cap) throw InputError(errors_);
  }

  template <typename... Args>
  void warn(Code code, int line, fmt::format_string<Args...> message, Args&&... args) {
    if (++warning_counts_[code] > warning_cap) return;
    warnings_.push_back({code, file_, line, fmt::format(message, std::forward<Args>(args)...)});
  }

  void throw_if_errors() const {
    if (!errors_.empty()) throw InputError(errors_);
  }

  // In the order of the file, followed by a count of those beyond the cap.
  [[nodiscard]] std::vector<Diagnostic> warnings() const {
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

  [[nodiscard]] const std::string& file() const { return file_; }

 private:
  std::string file_;
  std::vector<Diagnostic> errors_;
  std::vector<Diagnostic> warnings_;
  std::map<Code, int> warning_counts_;
};

}  // namespace lpcircuit::reader
