// The command line, parsed.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "lpcircuit/lpcircuit.h"

namespace lpcircuit::cli {

enum class Command { compile, simulate, compare, control, merge, parts, board };

struct Arguments {
  Command command = Command::simulate;
  int (*run)(const Arguments& arguments) = nullptr;  // Carries it out, and returns the exit code.
  std::vector<std::string> files;
  CompileOptions compile;
  std::vector<Topology> topologies = {Topology::automatic};
  // The options given that shape the circuit, which a compiled netlist cannot take.
  std::vector<std::string> circuit_options;
  SimulateOptions simulate;
  int jobs = 0;

  MonteCarloOptions monte_carlo;
  bool sampled = false;   // --monte-carlo
  bool sharded = false;   // --shard
  bool launched = false;  // --shard auto
  bool sensitivity = false;
  std::optional<double> min_yield, target_yield;
  std::optional<long> sample;

  ControlOptions control;  // What it shares with other commands is in their fields.

  bool json = false;
  std::string output, solution, csv, raw, bom, problem, verilog, report;
  std::string firmware, family, instances, written_instances;
  std::string corner;  // For a compiled netlist.
  bool corners = false;
  bool measure = false;
  bool force = false;
  bool clock_pins = false;
};

// Empty if help or the version was asked for, and has been printed. Throws InputError.
std::optional<Arguments> parse_arguments(const std::vector<std::string>& words);

}  // namespace lpcircuit::cli
