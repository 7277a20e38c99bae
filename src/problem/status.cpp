#include "lpcircuit/status.h"

#include <array>

namespace lpcircuit {

std::string_view to_string(Status status) {
  constexpr std::array names = {"optimal",   "inaccurate", "saturated",
                                "unsettled", "infeasible", "unbounded"};
  const auto index = static_cast<size_t>(status);
  return index < names.size() ? names[index] : "unknown";
}

}  // namespace lpcircuit
