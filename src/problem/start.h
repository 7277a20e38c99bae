// Neither a circuit nor Ipopt can leave a point that has no value or no slope.
#pragma once

#include <map>
#include <string>

#include "lpcircuit/problem.h"

namespace lpcircuit {

// Where a term such as log(x) is not defined at the start, moves its columns a little into their
// bounds. Only those move that have the default start and are not `chosen`. Throws InputError if
// that does not help.
void make_start_defined(Problem& problem, const std::map<std::string, double>& chosen);

}  // namespace lpcircuit
