// The expressions of an .nl file, which are in prefix notation.
#pragma once

#include <optional>
#include <span>

#include "lpcircuit/expression.h"
#include "read/nl/nl_cursor.h"

namespace lpcircuit::reader {

// The columns, and then the defined variables. Those that are not defined yet are empty.
using NlVariables = std::span<const std::optional<Expression>>;

// Both throw InputError, without a place.
const Expression& read_nl_variable(NlCursor& cursor, NlVariables variables);
Expression read_nl_expression(NlCursor& cursor, NlVariables variables, int depth = 0);

}  // namespace lpcircuit::reader
