// Each command returns its exit code.
#pragma once

#include "cli/arguments.h"
#include "cli/console.h"

namespace lpcircuit::cli {

namespace exit_code {
inline constexpr int success = 0;
inline constexpr int circuit_fails = 1;
inline constexpr int bad_input = 2;
inline constexpr int no_optimizer = 3;
inline constexpr int simulator_failed = 4;
inline constexpr int interrupted = 130;
}  // namespace exit_code

int exit_code_of(Status status);

int run_compile(const Arguments& arguments);
int run_simulate(const Arguments& arguments);
int run_compare(const Arguments& arguments);
int run_control(const Arguments& arguments);
int run_board(const Arguments& arguments);
int run_parts(const Arguments& arguments);
int run_merge(const Arguments& arguments);

// simulate with --monte-carlo, --sensitivity or --target-yield.
int run_study(const std::string& file, Design design, const Arguments& arguments);

// Returns the flag that the first signal sets, to ask for the samples so far. A second one ends the
// program as usual.
const std::atomic<bool>* catch_interrupts();
int study_exit_code(const Study& study, const Arguments& arguments);
std::string shard_path(const std::string& file, const Arguments& arguments);  // Empty for none.
std::string shard_remark(const std::string& path);

// For a command line that has the word -AMPL.
int run_ampl(std::vector<std::string> words);

// check_outputs() for the options of simulate, and for one more output.
void check_run_outputs(const std::string& file, const Arguments& arguments,
                       const std::string& also = {});

// Writes the files that were asked for, and prints the result.
int report_result(const Design& design, const Result& result, const Findings& findings,
                  const Arguments& arguments);

// Loads a compiled netlist, or compiles a problem, and prints the warnings.
Design design_from(const std::string& file, const Arguments& arguments);

Output bom_output(const Design& design, const Arguments& arguments);
Output firmware_output(const Design& design, const Arguments& arguments);

// What outputs are named after: "plan" for data/plan.mps.gz.
std::string default_stem(const std::string& file);

}  // namespace lpcircuit::cli
