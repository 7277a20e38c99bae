// The coarsest values that cost a board next to no yield.
#pragma once

#include <functional>

#include "board/physical/standard_values.h"
#include "lpcircuit/board.h"

namespace lpcircuit::board {

// As on a board, with the draws that its yield is reported for.
Variation variation_of(const CompileOptions& circuit, const BoardOptions& options);

// Gives one thread's measure of a sample's error, which may be infinite.
using ErrorOf = std::function<double(long index)>;
using Trial = std::function<std::function<ErrorOf()>(const ValueRule&, const Variation&)>;

// Each rule is tried with exact parts and on `samples` others, whose draws no study reports.
ValueRule economical_rule(const CompileOptions& circuit, const BoardOptions& options,
                          double accuracy, long samples, const Trial& trial);

}  // namespace lpcircuit::board
