// Problems with binary columns.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "lpcircuit/reference.h"

namespace lpcircuit::digital {

// With the bounds of integer columns rounded inwards.
Problem with_whole_bounds(Problem problem);

// The other functions take a problem with whole bounds that do not cross.

// With each integer column fixed at the whole number within its bounds that is nearest to x.
Problem with_integers_fixed(Problem problem, std::span<const double> x);

// The integer columns that are not fixed.
std::vector<int> open_binaries(const Problem& problem);

// The objective has no derivative by the bound of an integer column.
void drop_integer_prices(const Problem& problem, Reference& reference);

// Chooses the method. Empty if there is no verdict. Throws InputError if the search is too large.
std::optional<Reference> solve_binary(const Problem& problem);

}  // namespace lpcircuit::digital
