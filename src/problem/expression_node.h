// What an Expression points to.
#pragma once

#include <limits>
#include <vector>

#include "lpcircuit/expression.h"

namespace lpcircuit {

struct Expression::Node {
  Kind kind = Kind::constant;
  double number = 0;
  std::vector<Expression> operands = {};  // None of them is zero.
  // The range of the variables in it, which lets a derivative skip most of a sparse expression.
  int lowest_index = std::numeric_limits<int>::max();
  int highest_index = std::numeric_limits<int>::min();
  int depth = 1;
  size_t size = 1;
};

// Throws InputError if that is more than an expression may have.
void require_manageable_size(size_t nodes);

// The same sum, product, power or function, of other operands.
Expression with_operands(const Expression& operation, const std::vector<Expression>& operands);

}  // namespace lpcircuit
