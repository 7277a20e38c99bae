// The studies that have files of their own.
#pragma once

#include <string>
#include <vector>

namespace lpcircuit::benchmark {

using Files = std::vector<std::string>;

// `--ngspice PROGRAM` and `--topology NAME` may stand among the files.
void speed(const Files& words);
void loop_speed(const Files& words);  // With `--pdk FOLDER`, of chips.
void default_study(const Files& files);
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
