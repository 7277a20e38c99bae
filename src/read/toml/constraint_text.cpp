#include "read/toml/constraint_text.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>
#include <vector>

#include "base/words.h"

namespace lpcircuit::reader {
namespace {

enum class Relation { at_most, at_least, equal };

[[noreturn]] void refuse(const std::string& message) {
  throw InputError(DiagnosticCode::syntax, message);
}

Relation relation_of(std::string_view symbol) {
  if (symbol == "<=") return Relation::at_most;
  if (symbol == ">=") return Relation::at_least;
  if (symbol == "=" || symbol == "==") return Relation::equal;
  refuse(quote(symbol) + " is not a relation that a constraint can have; write <=, >= or =");
}

bool is_constant(const Expression& side) { return side.kind() == Expression::Kind::constant; }

// A constant stays the row's side wherever it is written, so that the dual is the price of it.
Constraint one_sided(const Expression& left, Relation relation, const Expression& right) {
  const bool mirrored = is_constant(left) && !is_constant(right);
  const Expression body = mirrored ? right - left : left - right;
  if (relation == Relation::equal) return {body, 0, 0};
  if ((relation == Relation::at_least) != mirrored) return {.body = body, .lower = 0};
  return {.body = body, .upper = 0};
}

Constraint two_sided(const Expression& low, const Expression& body, const Expression& high) {
  if (!is_constant(low) || !is_constant(high)) {
    refuse("the ends of a two-sided constraint must be constants; write it as two constraints");
  }
  if (low.number() > high.number()) {
    throw InputError(
        DiagnosticCode::bad_number,
        fmt::format("the lower side {} is above the upper side {}", low.number(), high.number()));
  }
  return {body, low.number(), high.number()};
}

}  // namespace

Constraint parse_constraint(std::string_view text, const NameIndex& names) {
  constexpr std::string_view relation_characters = "<>=!";
  std::vector<Expression> sides;
  std::vector<Relation> relations;
  for (;;) {
    const size_t start = text.find_first_of(relation_characters);
    sides.push_back(parse_indexed_expression(text.substr(0, start), names, "", 0));
    if (start == std::string_view::npos) break;
    const size_t end = std::min(text.find_first_not_of(relation_characters, start), text.size());
    relations.push_back(relation_of(text.substr(start, end - start)));
    if (relations.size() > 2) refuse("a constraint has at most two relations");
    text.remove_prefix(end);
  }
  if (relations.empty()) refuse("a relation is missing: <=, >= or =");
  if (relations.size() == 1) return one_sided(sides[0], relations[0], sides[1]);
  if (relations[0] != relations[1] || relations[0] == Relation::equal) {
    refuse("a two-sided constraint has <= twice or >= twice");
  }
  if (relations[0] == Relation::at_least) std::swap(sides[0], sides[2]);
  return two_sided(sides[0], sides[1], sides[2]);
}

}  // namespace lpcircuit::reader
