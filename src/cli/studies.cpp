// The commands that run many samples.
#include <fmt/format.h>

#include <csignal>
#include <future>

#include "cli/commands.h"

namespace lpcircuit::cli {
namespace {

std::atomic<bool> interrupted = false;

// The circuit with exact parts runs beside a native study's samples. Otherwise this is not valid.
std::future<Result> start_nominal_run(const Design& design, const Arguments& arguments) {
  if (!arguments.sampled || !arguments.instances.empty() || arguments.jobs == 1 ||
      engine_for_study(design, arguments.simulate.engine) != Engine::native)
    return {};
  SimulateOptions options = arguments.simulate;
  options.engine = Engine::native;
  return std::async(std::launch::async, [&design, options] { return simulate(design, options); });
}

// A failure here must not cost the samples.
// With instances, `design` becomes that of the worst.
Result nominal_result(Design& design, const Instances& instances, const Arguments& arguments,
                      std::future<Result> started, Findings& findings) {
  SimulateOptions options = arguments.simulate;
  if (findings.study)
    options.engine = findings.study->interrupted ? Engine::native : findings.study->engine;
  try {
    if (started.valid() && options.engine == Engine::native) return started.get();
    if (instances.count == 0) return simulate(design, options);
    InstanceRun run = simulate_instances(design, instances, {options, arguments.json});
    design = std::move(run.design);
    findings.instances = std::move(run.summary);
    return std::move(run.result);
  } catch (const SimulatorError& error) {
    if (!findings.study) throw;
    return {.message = fmt::format("the nominal circuit was not simulated: {}", error.what())};
  }
}

// A page names the parts to blame unasked, where that is possible and quick.
Findings with_blame(const Design& design, const MonteCarloOptions& options, Findings findings) {
  constexpr size_t most_columns = 2000;
  if (findings.sensitivity || interrupted || design.variables.size() > most_columns ||
      design.reference.status != Status::optimal)
    return findings;
  try {
    findings.sensitivity =
        sensitivity(design, options.variation, {Engine::native, options.simulate.timeout_seconds});
  } catch (const InputError&) {      // The circuit has no linear model.
  } catch (const SimulatorError&) {  // That must not cost the samples.
  }
  return findings;
}

}  // namespace

const std::atomic<bool>* catch_interrupts() {
  struct sigaction action {};
  action.sa_handler = [](int) { interrupted = true; };
  action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
  return &interrupted;
}

int study_exit_code(const Study& study, const Arguments& arguments) {
  if (study.interrupted || interrupted) return exit_code::interrupted;
  const bool short_of_yield = statistics(study).yield.share < arguments.min_yield.value_or(0);
  return short_of_yield ? exit_code::circuit_fails : exit_code::success;
}

// Under a launcher all ranks share one standard output, so each needs a file.
std::string shard_path(const std::string& file, const Arguments& arguments) {
  if (!arguments.sharded || (arguments.json && !arguments.launched)) return "";
  const auto [index, count] = arguments.monte_carlo.shard;
  return fmt::format("{}.shard-{}-of-{}.json", default_stem(file), index, count);
}

std::string shard_remark(const std::string& path) {
  return path.empty() ? ""
                      : fmt::format("\nWrote {}. Join the shards with `lpcircuit merge`.\n", path);
}

int run_study(const std::string& file, Design design, const Arguments& arguments) {
  const std::string shard_file = shard_path(file, arguments);
  check_outputs({shard_file}, {file});
  MonteCarloOptions options = arguments.monte_carlo;
  options.simulate = arguments.simulate;
  options.jobs = arguments.jobs;
  if (!arguments.instances.empty())
    options.instances = read_instances(arguments.instances, design.problem);

  Findings findings{.as_shard = arguments.sharded};
  if (arguments.sensitivity)
    findings.sensitivity = sensitivity(design, options.variation, options.simulate);
  if (arguments.corners)
    findings.corners = simulate_corners(design, options.simulate, options.jobs);
  options.cancel = catch_interrupts();
  if (arguments.target_yield) {
    findings.tolerance = find_tolerance(design, *arguments.target_yield, options);
    if (const auto& uniform = findings.tolerance->uniform)
      options.variation.resistor_tolerance = uniform->tolerance;
  }
  std::future<Result> nominal = start_nominal_run(design, arguments);
  if (arguments.sampled) findings.study = monte_carlo(design, options);
  if (findings.study)
    add_remedies(*findings.study, [&] { return find_remedies(design, *findings.study, options); });
  const Result result =
      nominal_result(design, options.instances, arguments, std::move(nominal), findings);

  const bool ran = result.engine != Engine::automatic;
  write_outputs({bom_output(design, arguments),
                 firmware_output(design, arguments),
                 {arguments.report,
                  [&] { return to_html(design, result, with_blame(design, options, findings)); }},
                 {shard_file, [&] { return to_json(design, result, findings); }},
                 {ran ? arguments.solution : "", [&] { return to_solution_file(design, result); }},
                 {ran ? arguments.raw : "", [&] { return to_raw(result); }},
                 {arguments.csv, [&] {
                    return findings.study ? to_csv(*findings.study) : to_csv(design, result);
                  }}});
  print(arguments.json ? to_json(design, result, findings)
                       : to_text(design, result, findings) + shard_remark(shard_file));
  if (findings.study && interrupted) return exit_code::interrupted;
  if (findings.tolerance && !findings.tolerance->uniform) return exit_code::circuit_fails;
  if (findings.study) return study_exit_code(*findings.study, arguments);
  return findings.tolerance ? exit_code::success : exit_code_of(result.status);
}

int run_merge(const Arguments& arguments) {
  check_outputs({arguments.csv}, arguments.files);
  std::vector<Study> shards;
  ShardFile merged;
  for (const std::string& file : arguments.files) {
    ShardFile shard = read_shard(file);
    if (shards.empty()) merged.nominal_json = std::move(shard.nominal_json);
    shards.push_back(std::move(shard.study));
  }
  merged.study = merge(shards, arguments.files);
  write_outputs({{arguments.csv, [&] { return to_csv(merged.study); }}});
  print(arguments.json ? to_json(merged) : to_text(merged.study));
  return study_exit_code(merged.study, arguments);
}

}  // namespace lpcircuit::cli
