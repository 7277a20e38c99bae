// The blocks that stand for a problem's columns and rows, and what a user calls them.
#pragma once

#include "circuit/circuit.h"
#include "scale/scaled_problem.h"

namespace lpcircuit {

BlockId variable_id(const ScaledProblem& problem, int variable);
BlockId constraint_id(const ScaledProblem& problem, int constraint);

// The name of the user's column or row that the block serves. Null for any other block.
const std::string* name_behind(const Problem& problem, const BlockId& id);

// Such as "row CAP1" or "the upper bound of column X". Empty for any other id.
std::string describe_id(const Problem& problem, const BlockId& id);

// Such as "row CAP1, column X3" or "row CAP1, feedback".
std::string describe_part(const Problem& problem, const Circuit& circuit, const Part& part);

}  // namespace lpcircuit
