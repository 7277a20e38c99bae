#include "read/nl/nl_definitions.h"

#include <algorithm>

#include "problem/expression_node.h"
#include "read/nl/nl_expression.h"

namespace lpcircuit::reader {
namespace {

using Kind = Expression::Kind;

constexpr SizeLimit most_operations{50'000'000, "operations in all uses of defined variables"};

}  // namespace

Expression NlDefinitions::define(const Expression& written) {
  if (written.operands().empty()) return written;
  // The count may double with each definition, so it stops just past the limit.
  definitions_.push_back(
      {written, std::min(written.size() + operations_put_into(written), most_operations.most + 1)});
  return Expression::variable(columns_ + static_cast<int>(definitions_.size()) - 1);
}

void NlDefinitions::count_uses(const Expression& written) {
  most_operations.require(operations_ += operations_put_into(written), "");
}

Expression NlDefinitions::expanded(const Expression& written) {
  return definitions_.empty() ? written : expand(written, 0).value_or(written);
}

NlDefinitions::Definition* NlDefinitions::find(const Expression& symbol) {
  const bool is_defined = symbol.kind() == Kind::variable && symbol.index() >= columns_;
  return is_defined ? &definitions_[symbol.index() - columns_] : nullptr;
}

size_t NlDefinitions::operations_put_into(const Expression& written) {
  if (const Definition* definition = find(written)) return definition->operations;
  size_t operations = 0;
  for (const Expression& operand : written.operands()) operations += operations_put_into(operand);
  return operations;
}

std::optional<Expression> NlDefinitions::expand(const Expression& written, int depth) {
  nl_nesting.require(depth, "");
  if (Definition* definition = find(written)) {
    if (!definition->expanded)
      definition->expanded = expand(definition->written, depth).value_or(definition->written);
    return definition->expanded;
  }
  const Kind kind = written.kind();
  const bool flattens = kind == Kind::sum || kind == Kind::product;
  std::vector<Expression> operands;
  size_t nodes = 0;
  bool changed = false;
  // A sum within a sum is opened in place, without building it and without recursion.
  std::vector<Expression> pending(written.operands().rbegin(), written.operands().rend());
  while (!pending.empty()) {
    const Expression operand = std::move(pending.back());
    pending.pop_back();
    if (const Definition* inner = find(operand);
        flattens && inner && inner->written.kind() == kind) {
      pending.insert(pending.end(), inner->written.operands().rbegin(),
                     inner->written.operands().rend());
      changed = true;
      continue;
    }
    const std::optional<Expression> replaced = expand(operand, depth + 1);
    changed |= replaced.has_value();
    require_manageable_size(nodes += operands.emplace_back(replaced.value_or(operand)).size());
  }
  if (!changed) return std::nullopt;
  if (kind == Kind::sum) return Expression::sum(operands);
  if (kind == Kind::product) return Expression::product(operands);
  if (kind == Kind::power) return Expression::power(operands[0], written.number());
  return Expression::function(kind, operands[0]);
}

}  // namespace lpcircuit::reader
