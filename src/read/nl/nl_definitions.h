// The defined variables of an .nl file. Each is kept as written, and put in place only where a row
// or the objective uses it, since a running sum would otherwise take quadratic memory.
#pragma once

#include <optional>
#include <vector>

#include "lpcircuit/expression.h"

namespace lpcircuit::reader {

// Throws InputError, without a place.
class NlDefinitions {
 public:
  explicit NlDefinitions(int columns = 0) : columns_(columns) {}

  // Returns what stands for it in later expressions.
  Expression define(const Expression& written);
  // Counts what expanded() will put in, so that too much is refused before any of it is built.
  void count_uses(const Expression& written);
  // In terms of the columns alone.
  Expression expanded(const Expression& written);

 private:
  struct Definition {
    Expression written;
    size_t operations = 0;                    // Once it is expanded.
    std::optional<Expression> expanded = {};  // Shared by its uses.
  };

  Definition* find(const Expression& symbol);
  size_t operations_put_into(const Expression& written);
  // Nothing if it uses no defined variable.
  std::optional<Expression> expand(const Expression& written, int depth);

  int columns_;
  std::vector<Definition> definitions_;
  size_t operations_ = 0;
};

}  // namespace lpcircuit::reader
