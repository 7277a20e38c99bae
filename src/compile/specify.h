// Solves the problem digitally over its live inputs, to learn what the circuit needs room for.
#pragma once

#include <vector>

#include "lpcircuit/design.h"
#include "testbench/specification.h"

namespace lpcircuit {

// What a controller knows of its circuit's work, beyond a family of samples.
struct Duty {
  std::vector<std::vector<double>> ranged = {};  // Inputs that the signals must only have room for.
  std::vector<Term> watched = {};                // See Specification.
  std::vector<double> column_sizes = {};         // Rough ones of an LP or QP, if known.
  bool reads_watched_only = false;               // See Specification.
  double spare_seconds = 0;                      // See Specification.
  bool has_deadline = false;                     // See Specification.
};

// Adds to the design's warnings. Its reference must be optimal. The solutions are those of the
// options' family, or else come from a search of the inputs' ranges.
Specification specify(Design& design, const Duty& duty = {});

}  // namespace lpcircuit
