#include "read/nl/nl_expression.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <climits>
#include <map>

#include "base/limits.h"
#include "base/refuse.h"
#include "base/words.h"
#include "problem/expression_node.h"

namespace lpcircuit::reader {
namespace {

using Kind = Expression::Kind;

constexpr SizeLimit nl_nesting{2000, "levels of nesting in an expression"};

enum Opcode { plus = 0, minus = 1, times = 2, divide = 3, power = 5, negate = 16, sum = 54 };

std::map<int, Expression> functions_by_opcode() {
  const std::array<std::string, 1> x = {"x"};
  const auto of = [&](std::string_view formula) { return parse_expression(formula, x); };
  return {{37, of("tanh(x)")},
          {38, of("tan(x)")},
          {39, of("sqrt(x)")},
          {40, of("(exp(x) - exp(-x)) / 2")},
          {41, of("sin(x)")},
          {42, of("log(x) / log(10)")},
          {43, of("log(x)")},
          {44, of("exp(x)")},
          {45, of("(exp(x) + exp(-x)) / 2")},
          {46, of("cos(x)")}};
}

[[noreturn]] void refuse_operator(int opcode) {
  // Each list has the names of consecutive codes, from the one given.
  constexpr std::pair<int, std::string_view> lists[] = {
      {4, "mod"},
      {6, "less"},
      {11, "min max floor ceil abs"},
      {20, "or and < <= ="},
      {28, ">= > !="},
      {34, "not if-then-else"},
      {47, "atanh atan2 atan asinh asin acosh acos"},
      {55, "div precision round trunc count numberof"},
      {64, "piecewise-linear"},
      {74, "alldiff"}};
  std::string name = fmt::format("o{}", opcode);
  for (const auto& [first, list] : lists) {
    const std::vector<std::string_view> names = split(list);
    if (opcode >= first && opcode - first < std::ssize(names)) name = quote(names[opcode - first]);
  }
  refuse(Code::unsupported,
         "no circuit has the operator {}; they have + - * / ^, sqrt, exp, log, "
         "log10, sin, cos, tan, sinh, cosh and tanh",
         name);
}

Expression read_operation(NlCursor& cursor, NlVariables variables, int depth) {
  static const std::map<int, Expression> functions = functions_by_opcode();
  const auto operand = [&] { return read_nl_expression(cursor, variables, depth + 1); };
  const int opcode = cursor.index(INT_MAX, "an operator's code");
  if (const auto function = functions.find(opcode); function != functions.end())
    return function->second.substitute(std::array{operand()});
  if (opcode == negate) return -operand();
  if (opcode == sum) {
    cursor.next_line();
    std::vector<Expression> terms;
    for (int left = cursor.index(INT_MAX, "a sum's length"); left > 0; --left)
      terms.push_back(operand());
    return Expression::sum(terms);
  }
  if (opcode > divide && opcode != power) refuse_operator(opcode);
  const Expression a = operand();
  const Expression b = operand();
  if (opcode == plus) return a + b;
  if (opcode == minus) return a - b;
  if (opcode == times) return a * b;
  if (opcode == divide) return a / b;
  if (b.kind() == Kind::constant) return Expression::power(a, b.number());
  return Expression::function(Kind::exp, b * Expression::function(Kind::log, a));
}

constexpr SizeLimit most_operations{50'000'000, "operations in all uses of defined variables"};

}  // namespace

int read_nl_index(NlCursor& cursor, NlVariables variables) {
  const int index = cursor.index(std::ssize(variables), "a variable's index");
  if (variables[index]) return index;
  refuse(Code::unknown_name, "this variable is not defined yet");
}

Expression read_nl_expression(NlCursor& cursor, NlVariables variables, int depth) {
  nl_nesting.require(depth, "");
  const char key = cursor.key();
  if (key == 'n' || key == 's' || key == 'l') return cursor.constant(key);
  if (key == 'v') return variables[read_nl_index(cursor, variables)].value_or(0);
  if (key == 'o') return read_operation(cursor, variables, depth);
  refuse(Code::syntax, "expected a number, a variable or an operator");
}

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
  return with_operands(written, operands);
}

}  // namespace lpcircuit::reader
