#include "lpcircuit/status.h"

namespace lpcircuit {

std::string_view to_string(Status status) {
  switch (status) {
    case Status::optimal:
      return "optimal";
    case Status::inaccurate:
      return "inaccurate";
    case Status::saturated:
      return "saturated";
    case Status::unsettled:
      return "unsettled";
    case Status::infeasible:
      return "infeasible";
    case Status::unbounded:
      return "unbounded";
  }
  return "unknown";
}

}  // namespace lpcircuit
