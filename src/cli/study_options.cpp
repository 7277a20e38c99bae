#include "cli/study_options.h"

#include <climits>

#include "cli/values.h"

namespace lpcircuit::cli {

void add_timeout(CommandLine& line, Arguments& arguments) {
  line.option("--timeout", "SECONDS", "Wall-clock limit of one simulation (default 600)",
              [&](Text text) {
                arguments.simulate.timeout_seconds = quantity_value("--timeout", text, "s");
              });
}

void add_temperature(CommandLine& line, Arguments& arguments) {
  line.option("--temperature", "C|LO:HI", "Degrees Celsius; a range for Monte-Carlo",
              [&](Text text) {
                const auto [low, high] = temperatures_value(text);
                arguments.monte_carlo.variation.celsius = {low, high};
                // The circuit with exact parts runs at the end that is further from 25 C.
                arguments.simulate.celsius = low + high < 50 ? low : high;
              });
}

void add_run_options(CommandLine& line, Arguments& arguments) {
  line.group("Simulation");
  line.option("--engine", "NAME", "auto (default), ngspice or native", [&](Text text) {
    arguments.simulate.engine =
        named_value<Engine>("--engine", text, {Engine::automatic, Engine::ngspice, Engine::native});
  });
  add_timeout(line, arguments);
  add_temperature(line, arguments);
  line.option("--jobs", "J", "Simulations at once (default: all cores)", [&](Text text) {
    arguments.jobs = static_cast<int>(integer_value("--jobs", text, 1, 4096));
  });
}

void add_variation_options(CommandLine& line, Arguments& arguments) {
  Variation& variation = arguments.monte_carlo.variation;
  line.option("--seed", "S", "Sample i depends on S and i alone (default 1)",
              [&](Text text) { variation.seed = integer_value("--seed", text, 0, LONG_MAX); });
  line.option("--resistor-tolerance", "VALUE", "Such as 0.1% (default: the part set's)",
              [&](Text text) {
                variation.resistor_tolerance =
                    quantity_value("--resistor-tolerance", text, "", Zero::allowed);
              });
  line.option("--offset", "VALUE",
              "Of op-amps and comparators, such as 1mV (default: the part set's)", [&](Text text) {
                variation.opamp_offset_volts = quantity_value("--offset", text, "V", Zero::allowed);
                variation.comparator_offset_volts = variation.opamp_offset_volts;
              });
  line.option("--distribution", "NAME",
              "gaussian (default): deviations; uniform: half-widths; marked: as on a board",
              [&](Text text) {
                variation.distribution = named_value<Distribution>(
                    "--distribution", text,
                    {Distribution::gaussian, Distribution::uniform, Distribution::marked});
              });
}

void add_min_yield(CommandLine& line, Arguments& arguments) {
  line.option("--min-yield", "P", "Exit with 1 below this yield",
              [&](Text text) { arguments.min_yield = share_value("--min-yield", text); });
}

void add_sample_options(CommandLine& line, Arguments& arguments) {
  MonteCarloOptions& study = arguments.monte_carlo;
  line.group("Monte-Carlo");
  line.option("--monte-carlo", "N", "Simulate N samples with random part errors", [&](Text text) {
    study.samples = integer_value("--monte-carlo", text, 1, 10'000'000);
    arguments.sampled = true;
  });
  add_variation_options(line, arguments);
  add_min_yield(line, arguments);
  line.option("--audit", "K", "Native samples to check in ngspice (default 3)", [&](Text text) {
    study.audit = static_cast<int>(integer_value("--audit", text, 0, 10'000'000));
  });
  line.flag("--full-audits", study.full_audits, "Audit whole runs, from power-on");
  line.option("--checkpoint", "FILE", "Save samples as they finish, and resume from them",
              [&](Text text) { study.checkpoint = text; });
  line.option("--shard", "K/N|auto|auto/N", "Run part K (from 0) of N; auto asks MPI or Slurm",
              [&](Text text) {
                study.shard = shard_value(text);
                arguments.sharded = true;
                arguments.launched = text.starts_with("auto");
              });
}

void add_study_options(CommandLine& line, Arguments& arguments) {
  MonteCarloOptions& study = arguments.monte_carlo;
  add_sample_options(line, arguments);
  line.flag("--sensitivity", arguments.sensitivity, "Rank the parts by their share of the error");
  line.option("--target-yield", "P", "Find the loosest resistors that reach this yield",
              [&](Text text) { arguments.target_yield = share_value("--target-yield", text); });
  line.flag("--transients", study.transients, "Judge every sample by a transient from power-on");
}

}  // namespace lpcircuit::cli
