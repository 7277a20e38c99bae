// The options that shape a circuit.
#pragma once

#include "cli/arguments.h"
#include "cli/command_line.h"
#include "cli/values.h"

namespace lpcircuit::cli {

class CircuitOptions {
 public:
  // Keeps both.
  CircuitOptions(CommandLine& line, Arguments& arguments) : line_(line), arguments_(arguments) {}

  // These two add to the command that is being described.
  void add(bool several_topologies);
  void add_process_options();

  // Completes the arguments, once the line is parsed. Throws InputError.
  void apply();

 private:
  void circuit_option(Text name, Text type, Text help, const Take& take);
  void figure_option(Text name, Text unit, Text help, double PartSet::*member, Zero zero);
  Take noting(const Take& take);

  CommandLine& line_;
  Arguments& arguments_;
  std::string process_, pdk_, corner_, diode_;
  std::vector<std::pair<double PartSet::*, double>> figures_;
};

}  // namespace lpcircuit::cli
