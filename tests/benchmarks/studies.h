// The studies that have files of their own.
#pragma once

#include <string>
#include <vector>

namespace lpcircuit::benchmark {

using Files = std::vector<std::string>;

// Removes each use of the option from the words, and returns its values.
Files take_option(Files& words, const std::string& option);

// `--ngspice PROGRAM`, `--topology NAME` and `--earlier PROGRAM` may stand among the files. The
// last is another lpcircuit, whose netlists are timed too.
void speed(const Files& words);
// Needs `--earlier PROGRAM`.
void netlist_costs(const Files& words);
// May have it.
void default_study(const Files& words);
void jobs(const Files& files);
void memory(const Files& files);

// Takes the folder of the papers' problems.
void comparator_paper(const Files& folder);
void random_qps(const Files& none);
void binary_problems(const Files& none);
void compare_topologies(const Files& files);
void stock_ngspice(const Files& files);
void refinement_yields(const Files& files);
void refinement_bits(const Files& files);

}  // namespace lpcircuit::benchmark
