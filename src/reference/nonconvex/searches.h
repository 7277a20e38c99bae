// The searches for the best of many optima.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "lpcircuit/problem.h"
#include "lpcircuit/reference.h"

namespace lpcircuit::digital {

// The best answer for a problem without integer columns.
inline constexpr int full_start_count = 16;

// Exact if the problem is convex and quadratic once its fixed columns are put in, and otherwise the
// best of `start_count` local searches. Empty if they reach no verdict.
std::optional<Reference> solve_continuous(const Problem& problem, int start_count);

// `count` points within the bounds, the same on every machine. The first is `center`. The others
// cover each bounded column's range, and spread ever wider around the center along the rest.
std::vector<std::vector<double>> scattered_starts(const Problem& problem,
                                                  std::vector<double> center, int count);

// Turns an answer to multiplied_out(problem) into one to the problem itself.
Reference before_expansion(const Problem& problem, Reference answer);

// With the bounds of integer columns rounded inwards.
Problem with_whole_bounds(Problem problem);

// The functions below take a problem with whole bounds that do not cross.

// With each integer column fixed at the whole number within its bounds that is nearest to x.
Problem with_integers_fixed(Problem problem, std::span<const double> x);

// The integer columns that are not fixed.
std::vector<int> open_binaries(const Problem& problem);

// The objective has no derivative by the bound of an integer column.
void drop_integer_prices(const Problem& problem, Reference& reference);

// Chooses the method. Empty if there is no verdict. Throws InputError if the search is too large.
std::optional<Reference> solve_binary(const Problem& problem);

// The exact optimum of a problem whose columns are all fixed or binary in [0, 1]. Points where a
// function is undefined count as infeasible. All multipliers are zero.
Reference enumerate_binaries(const Problem& problem);

// The exact optimum of a convex QP whose integer columns are fixed or binary in [0, 1]. Empty if
// that takes more than `node_limit` relaxations.
std::optional<Reference> branch_and_bound(const Problem& problem, int node_limit);

}  // namespace lpcircuit::digital
