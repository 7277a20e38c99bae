#include "read/nl/nl_expression.h"

#include <fmt/core.h>

#include <array>
#include <climits>
#include <map>

#include "base/words.h"

namespace lpcircuit::reader {
namespace {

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
  const std::map<int, std::string_view> names = {{4, "mod"},
                                                 {6, "less"},
                                                 {11, "min"},
                                                 {12, "max"},
                                                 {13, "floor"},
                                                 {14, "ceil"},
                                                 {15, "abs"},
                                                 {20, "or"},
                                                 {21, "and"},
                                                 {22, "<"},
                                                 {23, "<="},
                                                 {24, "="},
                                                 {28, ">="},
                                                 {29, ">"},
                                                 {30, "!="},
                                                 {34, "not"},
                                                 {35, "if-then-else"},
                                                 {47, "atanh"},
                                                 {48, "atan2"},
                                                 {49, "atan"},
                                                 {50, "asinh"},
                                                 {51, "asin"},
                                                 {52, "acosh"},
                                                 {53, "acos"},
                                                 {55, "div"},
                                                 {56, "precision"},
                                                 {57, "round"},
                                                 {58, "trunc"},
                                                 {59, "count"},
                                                 {60, "numberof"},
                                                 {64, "piecewise-linear"},
                                                 {74, "alldiff"}};
  const auto name = names.find(opcode);
  throw InputError(
      DiagnosticCode::unsupported,
      fmt::format("no circuit has the operator {}; they have + - * / ^, sqrt, exp, log, "
                  "log10, sin, cos, tan, sinh, cosh and tanh",
                  name == names.end() ? fmt::format("o{}", opcode) : quote(name->second)));
}

Expression raised(const Expression& base, const Expression& exponent) {
  using Kind = Expression::Kind;
  if (exponent.kind() == Kind::constant) return Expression::power(base, exponent.number());
  return Expression::function(Kind::exp, exponent * Expression::function(Kind::log, base));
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
  switch (opcode) {
    case plus:
      return a + b;
    case minus:
      return a - b;
    case times:
      return a * b;
    case divide:
      return a / b;
    default:
      return raised(a, b);
  }
}

}  // namespace

int read_nl_index(NlCursor& cursor, NlVariables variables) {
  const int index = cursor.index(std::ssize(variables), "a variable's index");
  if (variables[index]) return index;
  throw InputError(DiagnosticCode::unknown_name, "this variable is not defined yet");
}

Expression read_nl_expression(NlCursor& cursor, NlVariables variables, int depth) {
  nl_nesting.require(depth, "");
  const char key = cursor.key();
  if (key == 'n' || key == 's' || key == 'l') return cursor.constant(key);
  if (key == 'v') return variables[read_nl_index(cursor, variables)].value_or(0);
  if (key == 'o') return read_operation(cursor, variables, depth);
  throw InputError(DiagnosticCode::syntax, "expected a number, a variable or an operator");
}

}  // namespace lpcircuit::reader
