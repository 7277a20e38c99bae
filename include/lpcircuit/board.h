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
};

// The parts that are ordered as one.
struct BoardPart {
  std::vector<std::string> references = {};
  std::string value = {};  // As printed, such as 4.99k.
  std::string tolerance = {}, package = {}, part_number = {}, footprint = {};
};

struct BoardPin {
  std::string place = {};  // Such as "J2.1".
  std::string net = {};
  std::string meaning = {};  // With its scale.
};

struct TestPoint {
  std::string reference = {}, net = {}, meaning = {};
  double volts = 0;
  double deviation_volts = 0;  // Standard, over boards with the part set's tolerances.
};

struct BoardFile {
  std::string name = {}, text = {};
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
};

// All throw InputError for a circuit that no board can be made of, and SimulatorError.
Board make_board(const Design& design, const BoardOptions& options = {});
Board make_board(const ControllerCircuit& controller, const BoardOptions& options = {});
// Of the task's analog controller. The warnings on its circuit are in the board's design.
Board make_board(const ControlTask& task, const ControlOptions& control,
                 const BoardOptions& options = {});

// Throws InputError if these options could give no board, so that no circuit need be designed.
void require_board_parts(const CompileOptions& options);

// The circuit as it is simulated. Empty if it is too large for a page, or has multipliers.
std::string schematic_svg(const Design& design);

struct BoardPaths {
  std::string schematic = {}, bom = {}, bring_up = {};
};

// Writes the project, the bill of materials and the bring-up sheet. Without `force` it throws
// InputError, and writes nothing, if that would replace a file that it has not written so itself.
BoardPaths write_board(const Board& board, const std::filesystem::path& folder, bool force = false);

std::string to_csv(const std::vector<BoardPart>& parts);
std::string bring_up_html(const Board& board);
std::string to_text(const Board& board, const BoardPaths& paths);
std::string to_json(const Board& board, const BoardPaths& paths);

}  // namespace lpcircuit
