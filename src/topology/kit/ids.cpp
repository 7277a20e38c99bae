#include "topology/kit/ids.h"

#include <fmt/format.h>

namespace lpcircuit {

BlockId variable_id(const ScaledProblem& problem, int variable) {
  const int column = problem.variables[variable].column;
  return column >= 0 ? BlockId(BlockId::Kind::column, column)
                     : BlockId(BlockId::Kind::lifted, variable);
}

BlockId constraint_id(const ScaledProblem& problem, int constraint) {
  const Constraint& own = problem.constraints[constraint];
  return own.row >= 0 ? BlockId(BlockId::Kind::row, own.row)
                      : BlockId(BlockId::Kind::definition, own.terms.back().variable);
}

const std::string* name_behind(const Problem& problem, const BlockId& id) {
  if (id.kind == BlockId::Kind::column && id.index < std::ssize(problem.columns))
    return &problem.columns[id.index].name;
  if (id.kind == BlockId::Kind::row && id.index < std::ssize(problem.rows))
    return &problem.rows[id.index].name;
  return nullptr;
}

std::string describe_id(const Problem& problem, const BlockId& id) {
  if (id.kind == BlockId::Kind::lifted) return "lifted variable " + id.name;
  if (id.kind == BlockId::Kind::definition)
    return fmt::format("the definition of lifted variable y{}", id.index + 1);
  const std::string* name = name_behind(problem, id);
  if (name == nullptr) return "";
  const char* bound = id.bound == BlockId::Bound::lower   ? "the lower bound of "
                      : id.bound == BlockId::Bound::upper ? "the upper bound of "
                                                          : "";
  return fmt::format("{}{} {}", bound, id.kind == BlockId::Kind::row ? "row" : "column", *name);
}

std::string describe_part(const Problem& problem, const Circuit& circuit, const Part& part) {
  const BlockId& id = circuit.blocks[part.block].id;
  const std::string own = describe_id(problem, id);
  const int from = part.role.from;
  const std::string other = from >= 0 ? describe_id(problem, circuit.blocks[from].id) : "";
  return fmt::format("{}, {}", own.empty() ? id.name : own,
                     other.empty() ? part.role.text() : other);
}

}  // namespace lpcircuit
