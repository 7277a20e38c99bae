// What a family designs for: the scaled problem, and the magnitudes of its optimizers over the live
// inputs' ranges.
#pragma once

#include <algorithm>
#include <cmath>

#include "lpcircuit/reference.h"
#include "scale/scale.h"

namespace lpcircuit {

// The digital answer at one setting of the live inputs.
struct Solution {
  std::vector<double> inputs;
  Reference reference;
};

// The problem at one setting of the live inputs.
struct Scenario {
  std::vector<double> inputs;
  Problem problem;
  Reference reference;
};

struct Specification {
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
  bool reads_watched_only = false;  // The other columns then need no node.
  double spare_seconds = 0;         // To settle sooner than this is of no use.
  bool has_deadline = false;        // A clock leaves only a part of each step to settle in.
  // Every setting that is known to have an optimizer. The scenarios, which are tuned for, are a
  // few.
  std::vector<Solution> solutions;

  [[nodiscard]] Scenario scenario_at(const Solution& solution) const {
    Scenario scenario{solution.inputs, problem(), solution.reference};
    set_inputs(scenario.problem, equilibrated.inputs, solution.inputs);
    return scenario;
  }
  [[nodiscard]] ScaledProblem with_ranges(const Floors& floors) const {
    ScaledProblem scaled = equilibrated;
    set_ranges(scaled, magnitudes, floors);
    return scaled;
  }
  [[nodiscard]] double watched_distance(const std::vector<double>& a,
                                        const std::vector<double>& b) const {
    double distance = 0;
    for (const auto& [j, weight] : watched)
      distance = std::max(distance, weight * std::abs(a[j] - b[j]));
    return distance;
  }
  [[nodiscard]] const Problem& problem() const { return scenarios.front().problem; }
};

}  // namespace lpcircuit
