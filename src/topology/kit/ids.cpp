#include "topology/kit/ids.h"

#include <fmt/format.h>

#include <charconv>

namespace lpcircuit {

std::string variable_id(const ScaledProblem& problem, int variable) {
  const int column = problem.variables[variable].column;
  return column >= 0 ? fmt::format("x{}", column + 1) : fmt::format("y{}", variable + 1);
}

std::string constraint_id(const ScaledProblem& problem, int constraint) {
  const Constraint& own = problem.constraints[constraint];
  return own.row >= 0 ? fmt::format("r{}", own.row + 1)
                      : fmt::format("d{}", own.terms.back().variable + 1);
}

std::string describe_id(const Problem& problem, std::string_view id) {
  if (id.empty()) return "";
  size_t number = 0;
  const auto [end, error] = std::from_chars(id.data() + 1, id.data() + id.size(), number);
  if (error != std::errc{} || number == 0) return "";
  std::string_view suffix = id.substr(end - id.data());
  if (suffix.size() > 3) return "";
  suffix = suffix.starts_with('l') || suffix.starts_with('u') ? suffix.substr(0, 1) : "";
  const auto named = [&](std::string_view kind, const std::string& name) {
    if (suffix.empty()) return fmt::format("{} {}", kind, name);
    return fmt::format("the {} bound of {} {}", suffix == "l" ? "lower" : "upper", kind, name);
  };
  if (id[0] == 'x' && number <= problem.columns.size()) {
    return named("column", problem.columns[number - 1].name);
  }
  if (id[0] == 'r' && number <= problem.rows.size()) {
    return named("row", problem.rows[number - 1].name);
  }
  if (id[0] == 'y') return fmt::format("lifted variable {}", id);
  if (id[0] == 'd') return fmt::format("the definition of lifted variable y{}", number);
  return "";
}

std::string describe_part(const Problem& problem, std::string_view id, std::string_view role) {
  const std::string own = describe_id(problem, id);
  const std::string other = describe_id(problem, role);
  return fmt::format("{}, {}", own.empty() ? id : own, other.empty() ? role : other);
}

}  // namespace lpcircuit
