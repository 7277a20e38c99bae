// Block ids, which say what a block of parts stands for. Netlists store them.
//   x5, x5l, x5u   column 5, and its lower and upper bound
//   r3, r3l, r3u   row 3, or the two sides of a ranged row
//   y7, d7         a variable that lifting added, and the row that defines it
// Further letters mark a block that serves one of those, such as r3s for a slack.
#pragma once

#include <string>
#include <string_view>

#include "scale/scaled_problem.h"

namespace lpcircuit {

// The sources of the resistive circuit's cost drive.
inline constexpr std::string_view cost_block = "cost";

std::string variable_id(const ScaledProblem& problem, int variable);
std::string constraint_id(const ScaledProblem& problem, int constraint);

// Such as "row CAP1" or "the upper bound of column X". Empty for any other id.
std::string describe_id(const Problem& problem, std::string_view id);

// Such as "row CAP1, column X3" or "row CAP1, feedback".
std::string describe_part(const Problem& problem, std::string_view id, std::string_view role);

}  // namespace lpcircuit
