// Invariants, which every build checks.
#pragma once

#include <source_location>
#include <string_view>

namespace lpcircuit {

[[noreturn]] void break_invariant(std::string_view what, std::source_location where);

// For what a function relies on its caller for, and never for a user's input. Throws an internal
// error with the file and line. `what` completes "expected ...".
inline void ensure(bool holds, std::string_view what,
                   std::source_location where = std::source_location::current()) {
  if (!holds) [[unlikely]]
    break_invariant(what, where);
}

}  // namespace lpcircuit
