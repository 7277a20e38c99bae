// The board command.
#include "cli/commands.h"
#include "cli/values.h"

namespace lpcircuit::cli {
namespace {

void refuse_idle_options(const Arguments& arguments) {
  const std::string& file = arguments.files.front();
  const CompileOptions& circuit = arguments.compile;
  if (!arguments.firmware.empty() && !circuit.refine && !is_compiled_netlist(file))
    refuse_usage("--firmware needs --refine");
  const bool is_controller = is_control_file(file);
  if (arguments.clock_pins &&
      (!is_controller || circuit.refine || !read_control_task(file).clocked))
    refuse_usage("--clock-pins needs a clocked controller, without --refine");
  for (const auto& [name, is_given] :
       {std::pair("--input", !circuit.inputs.empty()),
        {"--family", !arguments.family.empty()},
        {"--instances", !arguments.instances.empty()},
        {"--relax", circuit.relax},
        {"--solution-accuracy", circuit.solution_accuracy.has_value()}})
    if (is_controller && is_given) refuse_usage("{} needs a problem, and no control file", name);
}

void check_beside(const std::filesystem::path& folder, std::vector<std::string> names,
                  const Arguments& arguments) {
  for (std::string& name : names) name = folder / name;
  names.insert(names.end(), {arguments.files.front(), arguments.family, arguments.instances});
  check_outputs({arguments.report, arguments.firmware}, names);
}

// The report and the firmware are written first and renamed last, so that a fault in any output
// leaves all as they were.
BoardPaths write_all(const Board& board, const std::filesystem::path& folder,
                     const Arguments& arguments) {
  check_beside(folder, board_file_names(board), arguments);
  BoardPaths paths;
  write_outputs({{arguments.firmware, [&] { return board.firmware; }},
                 {arguments.report, [&] { return to_html(board); }}},
                [&] { paths = write_board(board, folder, arguments.force); });
  return paths;
}

BoardOptions board_options(const Arguments& arguments) {
  const Variation& variation = arguments.monte_carlo.variation;
  BoardOptions options{.name = default_stem(arguments.files.front()),
                       .timeout_seconds = arguments.simulate.timeout_seconds,
                       .resistor_tolerance = variation.resistor_tolerance,
                       .own_clock = !arguments.clock_pins,
                       .seed = variation.seed,
                       .celsius = variation.celsius,
                       .jobs = arguments.jobs};
  if (arguments.sampled) options.samples = arguments.monte_carlo.samples;
  return options;
}

void take_series(const CompileOptions& circuit, BoardOptions& options) {
  if (circuit.series == Series::exact) return;
  options.series = circuit.series;
  options.pairs = circuit.pairs;
  options.economize = false;
}

}  // namespace

int run_board(const Arguments& arguments) {
  const std::string& file = arguments.files.front();
  refuse_idle_options(arguments);
  BoardOptions options = board_options(arguments);
  const std::string folder = arguments.output.empty() ? options.name : arguments.output;
  check_beside(folder, common_board_file_names(board_name(options.name)), arguments);
  require_board_folder(board_name(options.name), folder, arguments.force);
  take_series(arguments.compile, options);
  // The board rounds the resistors itself, once it has derived the constants.
  Arguments exact = arguments;
  exact.compile.series = Series::exact;
  exact.compile.pairs = false;
  std::erase_if(exact.circuit_options,
                [](const std::string& name) { return name == "--series" || name == "--pairs"; });
  if (!is_compiled_netlist(file)) require_board_options(exact.compile, options);

  Board board;
  if (is_control_file(file)) {
    ControlOptions control{.circuit = exact.compile, .timeout_seconds = options.timeout_seconds};
    control.accuracy = arguments.simulate.accuracy.value_or(control.accuracy);
    board = make_board(read_control_task(file), control, options);
    print_warnings(board.design.warnings);
  } else {
    Design design = design_from(file, exact);
    if (!design.rig) {
      const Result result = simulate(design);
      print(arguments.json ? to_json(design, result) : to_text(design, result));
      return exit_code::no_optimizer;
    }
    design.options.accuracy = arguments.simulate.accuracy.value_or(design.options.accuracy);
    if (arguments.simulate.solution_accuracy)
      design.options.solution_accuracy = arguments.simulate.solution_accuracy;
    if (arguments.compile.series == Series::exact) take_series(design.options, options);
    if (!arguments.instances.empty())
      options.instances = read_instances(arguments.instances, design.problem);
    board = make_board(design, options);
    // Those of the design come first, and have been printed.
    print_warnings(
        {board.design.warnings.begin() + std::ssize(design.warnings), board.design.warnings.end()});
  }
  const BoardPaths paths = write_all(board, folder, arguments);
  print(arguments.json ? to_json(board, paths) : to_text(board, paths));
  const std::optional<BoardYield> yield = yield_of(board);
  if (yield && yield->share < arguments.min_yield.value_or(0)) return exit_code::circuit_fails;
  return exit_code_of(board.result.status);
}

}  // namespace lpcircuit::cli
