// The options of simulations and Monte-Carlo studies. Each function adds to the command that is
// being described, and keeps the arguments.
#pragma once

#include "cli/arguments.h"
#include "cli/command_line.h"

namespace lpcircuit::cli {

void add_timeout(CommandLine& line, Arguments& arguments);
void add_temperature(CommandLine& line, Arguments& arguments);
void add_run_options(CommandLine& line, Arguments& arguments);  // Those two, and more.
void add_variation_options(CommandLine& line, Arguments& arguments);
void add_min_yield(CommandLine& line, Arguments& arguments);
void add_sample_options(CommandLine& line,
                        Arguments& arguments);  // All that solvers and loops share.
void add_study_options(CommandLine& line,
                       Arguments& arguments);  // Those, and all that only simulate has.

}  // namespace lpcircuit::cli
