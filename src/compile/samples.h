// From a table of instances to values of a design's live inputs.
#pragma once

#include "lpcircuit/design.h"
#include "problem/live_inputs.h"

namespace lpcircuit {

// How far each input's range goes past a family's samples, as a share of their spread.
inline constexpr double family_margin = 0.25;

// The options' live inputs, and then those that only their family has. Throws InputError.
std::vector<LiveInput> all_live_inputs(const Problem& problem, const CompileOptions& options);

// For each input of the instances, its index among the ranges. A limit that is not live, and that
// neither the problem nor any instance has, gets ranges.size(). Throws InputError for any other.
std::vector<size_t> match_inputs(const Problem& problem, const std::vector<InputRange>& ranges,
                                 const Instances& instances);

// The values of all inputs in each sample. Those that the family lacks take turns over their
// ranges.
std::vector<std::vector<double>> sample_values(const Problem& problem,
                                               const std::vector<InputRange>& ranges,
                                               const Instances& family);

// A family with these values of all inputs.
Instances as_family(const Problem& problem, const std::vector<InputRange>& ranges,
                    std::vector<std::vector<double>> values);

}  // namespace lpcircuit
