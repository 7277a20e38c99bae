#include "cli/commands.h"

#include <fmt/format.h>

#include "cli/values.h"

namespace lpcircuit::cli {
namespace {

namespace fs = std::filesystem;

std::string the_netlist_here() {
  std::vector<std::string> found;
  for (const fs::directory_entry& entry : fs::directory_iterator(".")) {
    if (entry.path().extension() == ".cir" && is_compiled_netlist(entry.path()))
      found.push_back(entry.path().filename());
  }
  // A closed loop is no rival, since it cannot be simulated.
  if (!std::ranges::all_of(found, is_loop_netlist)) std::erase_if(found, is_loop_netlist);
  if (found.size() == 1) return found.front();
  std::ranges::sort(found);
  if (!found.empty())
    refuse_usage("several compiled netlists in this folder ({}): name one", fmt::join(found, ", "));
  refuse_usage(
      "no compiled netlist (*.cir) in this folder: name a file, or run `lpcircuit compile` first");
}

// Without other live inputs, the instances to be solved are the family to design for.
Design compile_file(const std::string& file, const Arguments& arguments) {
  Problem problem = read_problem(file);
  CompileOptions options = arguments.compile;
  const std::string& family =
      arguments.family.empty() && options.inputs.empty() ? arguments.instances : arguments.family;
  if (!family.empty()) options.family = read_instances(family, problem, problem.warnings);
  return compile(problem, options);
}

// The file may have been read as the family already, and warned of then.
Instances instances_for(Design& design, const std::string& file) {
  std::vector<Diagnostic> warnings;
  Instances instances = read_instances(file, design.problem, warnings);
  std::erase_if(warnings, [&](const Diagnostic& warning) {
    return std::ranges::any_of(design.warnings, [&](const Diagnostic& shown) {
      return to_string(shown) == to_string(warning);
    });
  });
  print_warnings(warnings);
  design.warnings.insert(design.warnings.end(), warnings.begin(), warnings.end());
  return instances;
}

}  // namespace

void check_run_outputs(const std::string& file, const Arguments& arguments,
                       const std::string& also) {
  check_outputs({also, arguments.solution, arguments.csv, arguments.raw, arguments.bom,
                 arguments.report, arguments.firmware},
                {file, arguments.monte_carlo.checkpoint, arguments.family, arguments.instances});
}

int report_result(const Design& design, const Result& result, const Findings& findings,
                  const Arguments& arguments) {
  const bool ran = design.reference.status == Status::optimal;
  write_outputs(
      {bom_output(design, arguments),
       firmware_output(design, arguments),
       {arguments.report, [&] { return to_html(design, result, findings); }},
       {arguments.solution, [&] { return to_solution_file(design, result); }},
       {ran && !findings.instances ? arguments.csv : "", [&] { return to_csv(design, result); }},
       {ran ? arguments.raw : "", [&] { return to_raw(result); }}});
  print(arguments.json ? to_json(design, result, findings) : to_text(design, result, findings));
  return exit_code_of(result.status);
}

Design design_from(const std::string& file, const Arguments& arguments) {
  const bool compiled = is_compiled_netlist(file);
  // The number of rounds is no part of the circuit.
  const bool only_rounds = arguments.circuit_options == std::vector<std::string>{"--refine"};
  Design design = compiled && (only_rounds || arguments.circuit_options.empty())
                      ? load_netlist(file)
                      : Design();
  if (only_rounds && design.options.refine) {
    design.options.refine = arguments.compile.refine;
  } else if (compiled && !arguments.circuit_options.empty()) {
    throw InputError(
        DiagnosticCode::bad_option,
        fmt::format("{} cannot change a compiled netlist: give it with the problem's file",
                    arguments.circuit_options.front()),
        file);
  }
  if (!compiled && !arguments.corner.empty()) refuse_usage("--corner needs --level transistor");
  if (!compiled) design = compile_file(file, arguments);
  if (!arguments.corner.empty()) design = at_corner(std::move(design), arguments.corner);
  if (design.rig && !arguments.firmware.empty() && !design.options.refine)
    refuse_usage("--firmware needs --refine");
  print_warnings(design.warnings);
  return design;
}

int exit_code_of(Status status) {
  if (status == Status::infeasible || status == Status::unbounded) return exit_code::no_optimizer;
  return status == Status::optimal ? exit_code::success : exit_code::circuit_fails;
}

int run_compile(const Arguments& arguments) {
  const std::string& file = arguments.files.front();
  const std::string suffix =
      arguments.sample ? fmt::format(".sample-{}.cir", *arguments.sample) : ".cir";
  const std::string output =
      arguments.output.empty() ? default_stem(file) + suffix : arguments.output;
  const bool piped = output == "-";
  if (!arguments.sample && is_compiled_netlist(file)) {
    throw InputError(DiagnosticCode::unknown_format,
                     "this is a compiled netlist already: run it with `lpcircuit simulate`", file);
  }
  check_outputs({piped ? "" : output, arguments.bom, arguments.firmware}, {file, arguments.family});
  Design design = design_from(file, arguments);
  if (arguments.sample)
    design = sample_design(design, arguments.monte_carlo.variation, *arguments.sample);
  if (design.reference.status != Status::optimal) {
    const Result result = simulate(design);
    if (!piped) return report_result(design, result, {}, arguments);
    std::fputs(to_text(design, result).c_str(), stderr);
    return exit_code::no_optimizer;
  }
  write_outputs({{piped ? "" : output, [&] { return design.netlist; }},
                 bom_output(design, arguments),
                 firmware_output(design, arguments)});
  if (piped) {
    print(design.netlist);
    std::fputs(to_text(design, "standard output").c_str(), stderr);
  } else {
    print(arguments.json ? to_json(design, output) : to_text(design, output));
  }
  return exit_code::success;
}

int run_simulate(const Arguments& arguments) {
  const std::string file = arguments.files.empty() ? the_netlist_here() : arguments.files.front();
  check_run_outputs(file, arguments);
  Design design = design_from(file, arguments);
  const bool has_instances = design.rig && !arguments.instances.empty();
  const Instances instances =
      has_instances ? instances_for(design, arguments.instances) : Instances();
  if ((has_instances || design.reference.status == Status::optimal) &&
      (arguments.sampled || arguments.corners || arguments.sensitivity || arguments.target_yield)) {
    return run_study(file, design, arguments);
  }
  if (!has_instances)
    return report_result(design, simulate(design, arguments.simulate), {}, arguments);

  // The table is written as it comes, so that no result need be kept.
  std::optional<OutputFile> table;
  if (!arguments.csv.empty()) table.emplace(arguments.csv).write(instance_csv_head(design.problem));
  const auto each = [&](const InstanceResult& line) {
    if (table) table->write(instance_csv_line(design.problem, line));
  };
  InstanceRun run =
      simulate_instances(design, instances, {arguments.simulate, arguments.json, each});
  if (table) table->commit();
  return report_result(run.design, run.result, {.instances = std::move(run.summary)}, arguments);
}

int run_compare(const Arguments& arguments) {
  if (!arguments.family.empty())
    refuse_usage("--family belongs to one problem: use compile or simulate");
  check_outputs({arguments.csv, arguments.report}, arguments.files);
  const std::vector<Comparison> entries =
      compare({arguments.files.begin(), arguments.files.end()},
              {arguments.topologies, arguments.compile, arguments.simulate, arguments.jobs});
  write_outputs({{arguments.csv, [&] { return to_csv(entries); }},
                 {arguments.report, [&] { return to_html(entries); }}});
  print(arguments.json ? to_json(entries) : to_text(entries));
  // A circuit that misses is a finding of the table. Only a missing result is an error.
  int code = exit_code::success;
  for (const Comparison& entry : entries) {
    if (entry.failure.empty() || entry.unsuited) continue;
    code =
        std::max(code, entry.simulator_failed ? exit_code::simulator_failed : exit_code::bad_input);
  }
  return code;
}

int run_parts(const Arguments& arguments) {
  const bool named = !arguments.files.empty();
  const bool cells = arguments.compile.level == Level::transistor;
  const double timeout = arguments.simulate.timeout_seconds;
  if (arguments.compile.chip.cells == CellSet::fast) {
    const PartSet twins = measure_fast_cells(arguments.compile.process, timeout);
    print(arguments.json ? to_json(std::vector{twins}) : to_text(twins));
  } else if (arguments.measure || cells) {
    const Measurements found =
        cells ? measure(arguments.compile.process, timeout)
              : measure(load_part_set(named ? arguments.files[0] : "generic"), timeout);
    print(arguments.json ? to_json(found) : to_text(found));
  } else {
    std::vector<PartSet> sets;
    for (const std::string& name : named ? arguments.files : part_set_names())
      sets.push_back(with_measurements(load_part_set(name), timeout));
    print(arguments.json ? to_json(sets) : named ? to_text(sets[0]) : to_text(sets));
  }
  return exit_code::success;
}

Output bom_output(const Design& design, const Arguments& arguments) {
  return {design.rig ? arguments.bom : "", [&] { return to_csv(bill_of_materials(design)); }};
}

Output firmware_output(const Design& design, const Arguments& arguments) {
  return {design.rig ? arguments.firmware : "", [&] {
            Design asked = design;
            asked.options.accuracy = arguments.simulate.accuracy.value_or(design.options.accuracy);
            return firmware(asked);
          }};
}

std::string default_stem(const std::string& file) {
  const fs::path path = file == "-" ? "stdin" : file;
  return (path.extension() == ".gz" ? path.stem().stem() : path.stem()).string();
}

}  // namespace lpcircuit::cli
