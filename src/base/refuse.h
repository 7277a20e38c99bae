// Throwing InputError, with a message as fmt::format() takes it.
#pragma once

#include <fmt/format.h>

#include "lpcircuit/error.h"

namespace lpcircuit {

using Code = DiagnosticCode;

struct FileLine {
  std::string file;
  int line = 0;
};

template <typename... Args>
[[noreturn]] void refuse(const FileLine& at, Code code, fmt::format_string<Args...> message,
                         Args&&... args) {
  throw InputError(code, fmt::format(message, std::forward<Args>(args)...), at.file, at.line);
}

template <typename... Args>
[[noreturn]] void refuse(Code code, fmt::format_string<Args...> message, Args&&... args) {
  throw InputError(code, fmt::format(message, std::forward<Args>(args)...));
}

}  // namespace lpcircuit
