// The expressions of an .nl file, which are in prefix notation.
#pragma once

#include <optional>
#include <span>

#include "base/limits.h"
#include "lpcircuit/expression.h"
#include "read/nl/nl_cursor.h"

namespace lpcircuit::reader {

inline constexpr SizeLimit nl_nesting{2000, "levels of nesting in an expression"};

// The columns, and then the defined variables. Those that are not defined yet are empty.
using NlVariables = std::span<const std::optional<Expression>>;

// Both throw InputError, without a place.
int read_nl_index(NlCursor& cursor, NlVariables variables);  // Of a variable that is defined.
Expression read_nl_expression(NlCursor& cursor, NlVariables variables, int depth = 0);

}  // namespace lpcircuit::reader
