// Expressions as text.
#include <fmt/core.h>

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

class Printer {
 public:
  explicit Printer(std::span<const std::string> names) : names_(names) {}

  std::string print(const Expression& expression) && {
    write(expression);
    return std::move(text_);
  }

 private:
  void write(const Expression& expression) {
    switch (expression.kind()) {
      case Kind::constant:
        text_ += fmt::format("{}", expression.number());
        return;
      case Kind::variable:
        return write_name(expression.index());
      case Kind::sum:
        return write_sum(expression.operands());
      case Kind::product:
        return write_product(expression.operands());
      case Kind::power:
        return write_power(expression);
      case Kind::exp:
        return write_call("exp", expression.operands()[0]);
      case Kind::log:
        return write_call("log", expression.operands()[0]);
      case Kind::sin:
        return write_call("sin", expression.operands()[0]);
      case Kind::cos:
        return write_call("cos", expression.operands()[0]);
    }
  }

  void write_name(int index) {
    const bool named = index >= 0 && index < std::ssize(names_);
    text_ += named ? names_[index] : fmt::format("x{}", index + 1);
  }

  void write_call(std::string_view function, const Expression& argument) {
    text_ += function;
    text_ += '(';
    write(argument);
    text_ += ')';
  }

  void write_factor(const Expression& factor) {
    if (factor.kind() == Kind::sum || factor.kind() == Kind::product) return write_call("", factor);
    write(factor);
  }

  void write_sum(std::span<const Expression> terms) {
    write(terms[0]);
    for (const Expression& term : terms.subspan(1)) {
      const bool minus = starts_with_minus(term);
      text_ += minus ? " - " : " + ";
      if (minus) {
        write_negated(-term);
      } else {
        write(term);
      }
    }
  }

  // What follows a minus sign.
  void write_negated(const Expression& expression) {
    if (expression.kind() == Kind::sum) return write_call("", expression);
    write(expression);
  }

  void write_product(std::span<const Expression> factors) {
    if (factors[0].kind() == Kind::constant && factors[0].number() == -1) {
      text_ += '-';
      factors = factors.subspan(1);
    }
    write_factor(factors[0]);
    for (const Expression& factor : factors.subspan(1)) {
      const bool divides = is_power(factor, -1);
      text_ += divides ? '/' : '*';
      write_factor(divides ? factor.operands()[0] : factor);
    }
  }

  void write_power(const Expression& power) {
    const Expression& base = power.operands()[0];
    if (power.number() == 0.5) return write_call("sqrt", base);
    if (base.kind() == Kind::power && !is_power(base, 0.5)) {
      write_call("", base);
    } else {
      write_factor(base);
    }
    text_ += fmt::format("^{}", power.number());
  }

  std::span<const std::string> names_;
  std::string text_;
};

}  // namespace

std::string to_string(const Expression& expression, std::span<const std::string> names) {
  return Printer(names).print(expression);
}

}  // namespace lpcircuit
