// Solves the problem digitally over its live inputs, to learn what the circuit needs room for.
#pragma once

#include <vector>

#include "lpcircuit/design.h"
#include "testbench/specification.h"

namespace lpcircuit {

// Throws InputError for a row that cannot be a live input.
std::vector<InputRange> input_ranges(const Problem& problem, const std::vector<LiveInput>& inputs);

void set_right_hand_side(Row& row, double value);

// What the circuit will be asked to do, if more is known than the live inputs' ranges.
struct Duty {
  std::vector<std::vector<double>> tuned = {};   // The inputs' values in each scenario.
  std::vector<std::vector<double>> ranged = {};  // More, which the signals must only have room for.
  std::vector<Term> watched = {};                // See Specification.
};

// Adds to the design's warnings. Its reference must be optimal. By default the scenarios are at the
// ends of the ranges.
Specification specify(Design& design, const Duty& duty = {});

}  // namespace lpcircuit
