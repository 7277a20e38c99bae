// The expressions of an .nl file, which are in prefix notation.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "lpcircuit/expression.h"
#include "read/nl/nl_cursor.h"

namespace lpcircuit::reader {

// The columns, and then the defined variables. Those that are not defined yet are empty.
using NlVariables = std::span<const std::optional<Expression>>;

// Both throw InputError, without a place.
int read_nl_index(NlCursor& cursor, NlVariables variables);  // Of a variable that is defined.
Expression read_nl_expression(NlCursor& cursor, NlVariables variables, int depth = 0);

// The defined variables. Each is kept as written, and put in place only where a row or the
// objective uses it, since a running sum would otherwise take quadratic memory. Throws InputError,
// without a place.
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
