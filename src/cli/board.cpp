// The board command.
#include <algorithm>
#include <list>

#include "cli/commands.h"

namespace lpcircuit::cli {
namespace {

// The report and the firmware are written first and renamed last, so that a fault in any output
// leaves all as they were.
BoardPaths write_all(const Board& board, const std::filesystem::path& folder,
                     const Arguments& arguments) {
  std::vector<std::string> own = {folder / (board.name + "-bom.csv"),
                                  folder / (board.name + "-bring-up.html"),
                                  folder / "lpcircuit-files.txt"};
  for (const BoardFile& file : board.kicad_files) own.push_back(folder / file.name);
  check_outputs({arguments.report, arguments.firmware}, own);
  std::list<OutputFile> others;
  for (const auto& [path, text] :
       {firmware_output(board.design, arguments),
        Output{arguments.report, [&] { return to_html(board.design, board.result); }}}) {
    if (!path.empty()) others.emplace_back(path).write(text());
  }
  BoardPaths paths = write_board(board, folder, arguments.force);
  for (OutputFile& file : others) file.commit();
  return paths;
}

}  // namespace

int run_board(const Arguments& arguments) {
  const std::string& file = arguments.files.front();
  check_outputs({arguments.report, arguments.firmware}, {file, arguments.family});
  BoardOptions options{default_stem(file)};
  options.timeout_seconds = arguments.simulate.timeout_seconds;
  if (arguments.compile.series != Series::exact) {
    options.series = arguments.compile.series;
    options.pairs = arguments.compile.pairs;
  }
  // The board rounds the resistors itself, once it has derived the constants.
  Arguments exact = arguments;
  exact.compile.series = Series::exact;
  exact.compile.pairs = false;
  std::erase_if(exact.circuit_options,
                [](const std::string& name) { return name == "--series" || name == "--pairs"; });
  if (!is_compiled_netlist(file)) require_board_parts(exact.compile);

  Board board;
  if (is_control_file(file)) {
    ControlOptions control{.circuit = exact.compile, .timeout_seconds = options.timeout_seconds};
    control.accuracy = arguments.simulate.accuracy.value_or(control.accuracy);
    const ControlTask task = read_control_task(file);
    board = with_ticker("making the board", [&] { return make_board(task, control, options); });
    print_warnings(board.design.warnings);
  } else {
    Design design = design_from(file, exact);
    if (!design.rig) {
      const Result result = simulate(design);
      print(arguments.json ? to_json(design, result) : to_text(design, result));
      return exit_code::no_optimizer;
    }
    design.options.accuracy = arguments.simulate.accuracy.value_or(design.options.accuracy);
    if (arguments.compile.series == Series::exact && design.options.series != Series::exact) {
      options.series = design.options.series;
      options.pairs = design.options.pairs;
    }
    board = with_ticker("making the board", [&] { return make_board(design, options); });
  }
  const BoardPaths paths =
      write_all(board, arguments.output.empty() ? options.name : arguments.output, arguments);
  print(arguments.json ? to_json(board, paths) : to_text(board, paths));
  return exit_code_of(board.result.status);
}

}  // namespace lpcircuit::cli
