// Smooth functions of numbered variables.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace lpcircuit {

// Immutable, and cheap to copy. The operators fold constants, and flatten sums and products: a
// sum has at most one constant, last, and a product at most one, first. Whatever would build an
// expression deeper than 2000 levels or larger than 10 million nodes throws InputError.
class Expression {
 public:
  enum class Kind { constant, variable, sum, product, power, exp, log, sin, cos };

  Expression() = default;    // Zero.
  Expression(double value);  // NOLINT(google-explicit-constructor): lets 2 * x read as it should.
  static Expression variable(int index);
  // `kind` is exp, log, sin or cos.
  static Expression function(Kind kind, const Expression& argument);
  static Expression power(const Expression& base, double exponent);
  static Expression sum(const std::vector<Expression>& terms);
  static Expression product(const std::vector<Expression>& factors);

  [[nodiscard]] Kind kind() const;
  [[nodiscard]] double number() const;  // A constant's value, or a power's exponent.
  [[nodiscard]] int index() const;      // A variable's.
  [[nodiscard]] std::span<const Expression> operands() const;
  [[nodiscard]] bool is_zero() const { return !node_; }
  [[nodiscard]] size_t size() const;  // Its nodes, with shared ones counted at each use.

  // NaN or infinite outside the function's domain.
  [[nodiscard]] double at(std::span<const double> x) const;
  [[nodiscard]] Expression derivative(int index) const;
  // With values[k] in place of variable k.
  [[nodiscard]] Expression substitute(std::span<const Expression> values) const;
  // The indices that appear in it, in ascending order.
  [[nodiscard]] std::vector<int> variables() const;

 private:
  struct Node;
  Expression(Kind kind, double number, std::vector<Expression> operands);

  std::shared_ptr<const Node> node_;  // Null for zero.
};

Expression operator+(const Expression& a, const Expression& b);
Expression operator-(const Expression& a, const Expression& b);
Expression operator-(const Expression& a);
Expression operator*(const Expression& a, const Expression& b);
Expression operator/(const Expression& a, const Expression& b);

// Text that parse_expression() reads back to the same function, with all digits. Without `names`,
// variable k is called x{k + 1}.
std::string to_string(const Expression& expression, std::span<const std::string> names = {});

// Reads numbers, `names`, pi, + - * / ^, brackets, and sqrt, exp, log, sin, cos, tan and tanh.
// Throws InputError, at that file and line.
Expression parse_expression(std::string_view text, std::span<const std::string> names,
                            const std::string& file = "<text>", int line = 0);

}  // namespace lpcircuit
