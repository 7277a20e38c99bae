// A constraint written as a comparison of expressions.
#pragma once

#include <string_view>

#include "lpcircuit/problem.h"
#include "problem/expression_parser.h"

namespace lpcircuit::reader {

// lower <= body <= upper.
struct Constraint {
  Expression body = {};
  double lower = -infinity;
  double upper = infinity;
};

// Reads "a <= b", "a >= b", "a = b", "a == b", or two like inequalities with constants at the ends.
// Throws InputError without a location.
Constraint parse_constraint(std::string_view text, const NameIndex& names);

}  // namespace lpcircuit::reader
