// Expressions as text.
#include <fmt/format.h>

#include <utility>

#include "lpcircuit/expression.h"

namespace lpcircuit {
namespace {

using Kind = Expression::Kind;

bool starts_with_minus(const Expression& term) {
  const Expression& first = term.kind() == Kind::product ? term.operands()[0] : term;
  return first.kind() == Kind::constant && first.number() < 0;
}

bool is_power(const Expression& expression, double exponent) {
  return expression.kind() == Kind::power && expression.number() == exponent;
}

struct Printer {
  std::span<const std::string> names;
  std::string text = {};

  void write(const Expression& expression) {
    const Kind kind = expression.kind();
    if (kind == Kind::sum) return write_sum(expression.operands());
    if (kind == Kind::product) return write_product(expression.operands());
    if (kind == Kind::power) return write_power(expression);
    if (kind == Kind::exp) return write_call("exp", expression.operands()[0]);
    if (kind == Kind::log) return write_call("log", expression.operands()[0]);
    if (kind == Kind::sin) return write_call("sin", expression.operands()[0]);
    if (kind == Kind::cos) return write_call("cos", expression.operands()[0]);
    text += kind == Kind::constant ? fmt::to_string(expression.number()) : name(expression.index());
  }

  [[nodiscard]] std::string name(int index) const {
    return index >= 0 && index < std::ssize(names) ? names[index] : fmt::format("x{}", index + 1);
  }

  // Without a function, it only puts the argument in brackets.
  void write_call(std::string_view function, const Expression& argument) {
    text += function;
    text += '(';
    write(argument);
    text += ')';
  }

  void write_factor(const Expression& factor) {
    if (factor.kind() == Kind::sum || factor.kind() == Kind::product) return write_call("", factor);
    write(factor);
  }

  void write_sum(std::span<const Expression> terms) {
    write(terms[0]);
    for (const Expression& term : terms.subspan(1)) {
      const bool minus = starts_with_minus(term);
      text += minus ? " - " : " + ";
      const Expression shown = minus ? -term : term;
      shown.kind() == Kind::sum ? write_call("", shown) : write(shown);
    }
  }

  void write_product(std::span<const Expression> factors) {
    if (factors[0].kind() == Kind::constant && factors[0].number() == -1) {
      text += '-';
      factors = factors.subspan(1);
    }
    write_factor(factors[0]);
    for (const Expression& factor : factors.subspan(1)) {
      const bool divides = is_power(factor, -1);
      text += divides ? '/' : '*';
      write_factor(divides ? factor.operands()[0] : factor);
    }
  }

  void write_power(const Expression& power) {
    const Expression& base = power.operands()[0];
    if (power.number() == 0.5) return write_call("sqrt", base);
    base.kind() == Kind::power && !is_power(base, 0.5) ? write_call("", base) : write_factor(base);
    text += fmt::format("^{}", power.number());
  }
};

}  // namespace

std::string to_string(const Expression& expression, std::span<const std::string> names) {
  Printer printer{names};
  printer.write(expression);
  return std::move(printer.text);
}

}  // namespace lpcircuit
