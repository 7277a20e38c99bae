// What raises a poor yield, in studies of problems and of loops.
#pragma once

#include <array>
#include <functional>

#include "lpcircuit/monte_carlo.h"

namespace lpcircuit {

// The grades that resistors are sold in (IEC 60062).
inline constexpr std::array resistor_grades = {5e-2, 2e-2, 1e-2, 5e-3, 2.5e-3, 1e-3,
                                               5e-4, 2e-4, 1e-4, 5e-5, 2e-5,   1e-5};

// One of this many may fail. A change whose yield is 85% then gets through one time in twenty.
inline constexpr long most_tried_samples = 30;

// The least of 1, 2 and 5 times a power of ten that is above `value`.
double round_figure_above(double value);

using SampleTest = std::function<bool(long index)>;
// Makes one thread's test of the samples with a variation, which its design's parts complete.
using SampleTests = std::function<SampleTest(const Variation&)>;

struct ChipCost {
  double square_metres;
  std::optional<double> settling_seconds;
};

struct PoorStudy {
  CompileOptions circuit;  // As asked for, with the accuracy that the samples are judged by.
  Topology topology;       // As built.
  Variation variation;     // As asked for.
  const Study& found;
  int jobs;
  SampleTests tests;
  // The samples of another design. Empty, or throws InputError, if there is no such design.
  std::function<SampleTests(const CompileOptions&)> redesign;
  // If the circuit is a chip: what another design of it takes.
  std::function<ChipCost(const CompileOptions&)> cost_of = {};
};

// The 95th percentile of the errors of the samples that settled. It is zero if none did, or if
// a loop oscillates, since a looser accuracy is no remedy for those.
double typical_miss(const Study& study);

std::vector<Remedy> search_remedies(const PoorStudy& study);

// For a study of what `build` makes of the design. It may throw InputError for another design.
std::vector<Remedy> find_remedies(const Design& design, const Study& study,
                                  const MonteCarloOptions& options,
                                  const std::function<Design(Design)>& build);

}  // namespace lpcircuit
