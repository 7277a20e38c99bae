// From a circuit to a board: real parts in their packages, and a KiCad project.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "lpcircuit/control.h"

namespace lpcircuit {

struct BoardOptions {
  std::string name = "board";  // Of the project, and the stem of its files.
  Series series = Series::e192;
  bool pairs = true;
  double timeout_seconds = 600;  // Wall-clock limit of one simulation; 0 for none.

  // Takes fewer values and pairs than those two allow, as far as that keeps the yield.
  bool economize = true;
  // That the resistors are marked with. By default the part set's, or 1% with converters.
  std::optional<double> resistor_tolerance = {};
  bool own_clock = true;  // A clocked controller gets timers, if they can give its times.

  // Of the study of the yield: by default 200, or 40 of a loop. 0 for no study.
  std::optional<long> samples = {};
  std::uint64_t seed = 1;
  std::optional<std::pair<double, double>> celsius = {};  // As in Variation.
  Instances instances = {};                               // As in MonteCarloOptions.
  int jobs = 0;                                           // 0 for all cores.
  Progress progress = {};
};

// The parts that are ordered as one.
struct BoardPart {
  std::vector<std::string> references = {};
  std::string value = {};  // As printed, such as 4.99k.
  std::string tolerance = {}, package = {}, part_number = {}, footprint = {};
  std::string maker = {}, rating = {};
};

struct BoardPin {
  std::string place = {};  // Such as "J2.1".
  std::string net = {};
  std::string meaning = {};  // With its scale.
};

struct TestPoint {
  std::string reference = {}, net = {}, meaning = {};
  double volts = 0;
  double deviation_volts = 0;  // Standard, over boards with the parts' tolerances.
};

struct BoardFile {
  std::string name = {}, text = {};
};

struct BoardLoop {
  ControlTask task = {};
  ControlResult result = {};  // With the samples, and the remedies.
};

struct Board {
  std::string name = {};
  // The circuit with its standard values and its one reference. Its diodes are piecewise-linear.
  Design design = {};
  Result result = {};                        // Of the schematic's own parts and models, in ngspice.
  std::string netlist = {};                  // Of those.
  std::vector<VariableNode> variables = {};  // By the names of KiCad's nets.
  double supply_volts = 0;                   // Of each half.
  double supply_amps = 0;                    // In each half at rest, at the most.
  std::vector<BoardPart> parts = {};
  std::vector<BoardPin> pins = {};
  std::vector<std::pair<std::string, double>> input_volts = {};  // By pin, as simulated.
  std::vector<TestPoint> test_points = {};
  std::vector<BoardFile> kicad_files = {};  // The root sheet is first.

  // The analog input pins: the value is offset + scale * V(node). A controller's variables are its
  // plant's inputs, at their pins.
  std::vector<VariableNode> inputs = {};
  std::optional<Study> study = {};  // Of `design`, with the remedies.
  // For a control task. `result` then has the loop's verdict, and `netlist` has the plant too.
  std::optional<BoardLoop> loop = {};
  std::string firmware = {};  // With converters, for these pins.
  // For each of `inputs`, in its own units: the values for which the board was judged.
  std::vector<LiveInput> input_ranges = {};
};

// What a board's study or loops say.
struct BoardYield {
  long samples = 0;
  double share = 0;
  double accuracy_of_most = 0;  // That 90% of the samples reach. Infinite if too few settle.
};

// Empty without samples.
std::optional<BoardYield> yield_of(const Board& board);

// All throw InputError for a circuit that no board can be made of, and SimulatorError.
Board make_board(const Design& design, const BoardOptions& options = {});
Board make_board(const ControllerCircuit& controller, const BoardOptions& options = {});
// Of the task's analog controller. The warnings on its circuit are in the board's design.
Board make_board(const ControlTask& task, const ControlOptions& control,
                 const BoardOptions& options = {});

// Throws InputError if these options could give no board, so that no circuit need be designed.
void require_board_parts(const CompileOptions& options);
// The same, and for the options of the board and its study too.
void require_board_options(const CompileOptions& circuit, const BoardOptions& options);

// The circuit as it is simulated. Empty if it is too large for a page, or has multipliers.
std::string schematic_svg(const Design& design);

struct BoardPaths {
  std::string schematic = {}, bom = {}, bring_up = {};
  // For `lpcircuit simulate`, or for a controller the schematic with its plant, for ngspice.
  std::string netlist = {};
  std::string firmware = {};  // Empty without converters.
};

// BoardOptions::name as the stem of files, which a board has for its name.
std::string board_name(std::string name);

// The names of the files that write_board() writes, and those that it writes for any board of a
// name.
std::vector<std::string> board_file_names(const Board& board);
std::vector<std::string> common_board_file_names(const std::string& name);

// Throws the InputError of write_board() that can be foreseen before the board is made.
void require_board_folder(const std::string& name, const std::filesystem::path& folder, bool force);

// Writes the project, the bill of materials and the bring-up sheet. Without `force` it throws
// InputError, and writes nothing, if that would replace a file that it has not written so itself.
BoardPaths write_board(const Board& board, const std::filesystem::path& folder, bool force = false);

std::string to_csv(const std::vector<BoardPart>& parts);
std::string bring_up_html(const Board& board);
std::string to_html(const Board& board);
std::string to_text(const Board& board, const BoardPaths& paths);
std::string to_json(const Board& board, const BoardPaths& paths);

}  // namespace lpcircuit
