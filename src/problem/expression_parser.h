// parse_expression() for a reader with many expressions over the same names.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>

#include "lpcircuit/expression.h"

namespace lpcircuit {

using NameIndex = std::map<std::string, int, std::less<>>;

Expression parse_indexed_expression(std::string_view text, const NameIndex& names,
                                    const std::string& file, int line);

// Whether an expression can refer to a variable of this name.
bool is_variable_name(std::string_view name);

}  // namespace lpcircuit
