// The control command.
#include <algorithm>

#include "cli/commands.h"

namespace lpcircuit::cli {
namespace {

std::string linear_problem_text(const ControlTask& task) {
  const Problem problem = control_problem(task);
  if (std::ranges::any_of(problem.rows, [](const Row& row) { return !row.nonlinear.is_zero(); })) {
    throw InputError(
        DiagnosticCode::unsupported,
        "--problem and --write-instances need linear dynamics, since QPS holds no others",
        task.file, task.dynamics_line);
  }
  return to_qps(problem);
}

// Creates the folder. An empty name gives an empty path.
std::string path_in(const std::string& folder, const char* name) {
  if (folder.empty()) return "";
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error)
    throw InputError(DiagnosticCode::cannot_write, "cannot create the folder: " + error.message(),
                     folder);
  return std::filesystem::path(folder) / name;
}

}  // namespace

int run_control(const Arguments& arguments) {
  const std::string& file = arguments.files.front();
  const bool piped = arguments.output == "-";
  const std::string netlist = piped ? "" : arguments.output;
  const std::string shard = shard_path(file, arguments);
  check_outputs({netlist, shard, arguments.bom, arguments.csv, arguments.problem, arguments.report,
                 arguments.written_instances},
                {file});
  const ControlTask task = read_control_task(file);
  const std::string problem =
      (arguments.problem + arguments.written_instances).empty() ? "" : linear_problem_text(task);
  const bool in_verilog = !arguments.verilog.empty();
  const ArrayVerilog verilog =
      in_verilog ? array_verilog(task, arguments.control.word_length.value_or(32)) : ArrayVerilog();

  ControlOptions options = arguments.control;
  options.accuracy = arguments.simulate.accuracy.value_or(options.accuracy);
  options.circuit = arguments.compile;
  options.engine = arguments.simulate.engine;
  options.timeout_seconds = arguments.simulate.timeout_seconds;
  options.samples = arguments.sampled ? arguments.monte_carlo.samples : 0;
  options.variation = arguments.monte_carlo.variation;
  options.celsius = arguments.simulate.celsius;
  options.corners = arguments.corners;
  options.jobs = arguments.jobs;
  options.shard = arguments.monte_carlo.shard;
  options.audit = arguments.monte_carlo.audit;
  options.full_audits = arguments.monte_carlo.full_audits;
  options.checkpoint = arguments.monte_carlo.checkpoint;
  if (arguments.sampled) options.cancel = catch_interrupts();
  options.transients = arguments.monte_carlo.transients;
  const ControlResult result = lpcircuit::run_control(task, options);
  print_warnings(result.warnings);

  write_outputs(
      {{result.analog ? netlist : "", [&] { return result.analog->netlist; }},
       {result.analog ? arguments.bom : "", [&] { return to_csv(result.analog->materials); }},
       {result.study ? shard : "", [&] { return to_shard(task, result); }},
       {arguments.report, [&] { return to_html(task, result); }},
       {arguments.csv, [&] { return to_csv(task, result.loop); }},
       {arguments.problem, [&] { return std::string(problem); }},
       {arguments.written_instances, [&] { return to_csv(result.instances); }},
       {path_in(arguments.verilog, "lin_array.v"), [&] { return verilog.module; }},
       {path_in(arguments.verilog, "lin_array_bench.v"), [&] { return verilog.bench; }}});
  if (piped) {
    if (result.analog) print(result.analog->netlist);
    print_note(to_text(task, result));
  } else if (arguments.json) {
    print(arguments.sharded ? to_shard(task, result) : to_json(task, result));
  } else {
    print(to_text(task, result) + shard_remark(result.study ? shard : ""));
  }
  return result.study ? study_exit_code(*result.study, arguments) : exit_code_of(result.status);
}

}  // namespace lpcircuit::cli
