// All of an expression's slopes at one point, without building its derivatives.
#pragma once

#include <span>

#include "lpcircuit/expression.h"

namespace lpcircuit {

// gradient += weight * the expression's gradient at x.
void add_gradient(const Expression& expression, std::span<const double> x, double weight,
                  std::span<double> gradient);

}  // namespace lpcircuit
