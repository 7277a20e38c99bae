// Collects what a reader has to say about one file.
#pragma once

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
  void error(Code code, int line, std::string message);

  template <typename... Args>
  void warn(Code code, int line, fmt::format_string<Args...> message, Args&&... args) {
    if (++warning_counts_[code] > warning_cap) return;
    warnings_.push_back({code, file_, line, fmt::format(message, std::forward<Args>(args)...)});
  }

  void throw_if_errors() const;

  // In the order of the file, followed by a count of those beyond the cap.
  [[nodiscard]] std::vector<Diagnostic> warnings() const;
  [[nodiscard]] const std::string& file() const { return file_; }

 private:
  std::string file_;
  std::vector<Diagnostic> errors_;
  std::vector<Diagnostic> warnings_;
  std::map<Code, int> warning_counts_;
};

}  // namespace lpcircuit::reader
