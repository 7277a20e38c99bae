#include "base/limits.h"

#include <fmt/core.h>

#include "lpcircuit/error.h"

namespace lpcircuit {

void SizeLimit::refuse(const std::string& file, int line) const {
  throw InputError(DiagnosticCode::too_large,
                   fmt::format("too large: the limit is {} {}", most, what), file, line);
}

}  // namespace lpcircuit
