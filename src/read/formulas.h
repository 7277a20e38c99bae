// For the formats that give the objective and the rows as expressions.
#pragma once

#include <string>
#include <vector>

#include "lpcircuit/problem.h"

namespace lpcircuit::reader {

// Splits expressions into a problem's linear, quadratic and other terms. Throws InputError, without
// a place, for one that is not finite at the start.
class Formulas {
 public:
  // The problem has all its columns. `advice` tells how the format gives another start.
  Formulas(Problem& problem, std::string advice);

  void set_objective(const Expression& objective);
  void set_row(int index, const Expression& body);

 private:
  void require_defined_at_start(const Expression& expression);
  [[noreturn]] void refuse_start(const Expression& term, std::string_view missing) const;

  Problem& problem_;
  std::string advice_;
  std::vector<double> start_;
  std::vector<double> slopes_;  // All zero between uses.
};

}  // namespace lpcircuit::reader
