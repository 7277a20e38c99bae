// What the design step knows: the problem, and its optimizers over the live inputs' ranges.
#pragma once

#include <vector>

#include "lpcircuit/design.h"
#include "scale/scale.h"

namespace lpcircuit {

// The problem at one setting of the live inputs.
struct Scenario {
  std::vector<double> inputs;
  Problem problem;
  Reference reference;
};

struct Brief {
  std::vector<Scenario> scenarios;  // The first is the problem as it was given.
  bool unique = true;               // Its optimizer.
  ScaledProblem equilibrated;
  Magnitudes magnitudes;
  bool convex_qp = true;  // Or an LP. Other problems are not equilibrated.
  bool binary = false;
  double accuracy = 0;
  std::vector<std::vector<double>> anchors;  // The optimizers, and the start.
  // If not empty, only these columns' errors count, each times its coefficient.
  std::vector<Term> watched;

  [[nodiscard]] const Problem& problem() const { return scenarios.front().problem; }
};

// Throws InputError for a row that cannot be a live input.
std::vector<InputRange> input_ranges(const Problem& problem, const std::vector<LiveInput>& inputs);

void set_right_hand_side(Row& row, double value);

// Values of the live inputs.
struct OperatingPoints {
  std::vector<std::vector<double>> tuned;   // The scenarios.
  std::vector<std::vector<double>> ranged;  // More, which the signals must only have room for.
};

// Adds to the design's warnings. Its reference must be optimal. By default the scenarios are at the
// ends of the ranges.
Brief make_brief(Design& design, const OperatingPoints& points = {});

}  // namespace lpcircuit
