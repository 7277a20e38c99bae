// From a problem to a circuit.
#pragma once

#include <array>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "lpcircuit/chip.h"
#include "lpcircuit/instances.h"
#include "lpcircuit/parts.h"
#include "lpcircuit/problem.h"
#include "lpcircuit/reference.h"

namespace lpcircuit {

enum class Topology {
  automatic,    // splitting where it is faster, resistive where it will do, else primal_dual.
  resistive,    // Vichik and Borrelli (2014): resistors, negative resistors and diodes.
  primal_dual,  // Integrators that follow the saddle-point flow of the augmented Lagrangian.
  comparator,   // For an LP: one comparator a row, as an exact penalty.
  threshold,    // For an LP: Wang (1993), with sigmoid neurons and a cost that decays.
  penalty,      // Alamir (2014). It also takes nonlinear, non-convex and binary problems.
  splitting,    // Douglas-Rachford splitting, whose linear algebra is done by the compiler.
};

inline constexpr std::array all_topologies = {Topology::resistive, Topology::primal_dual,
                                              Topology::comparator, Topology::threshold,
                                              Topology::penalty};

// Every circuit family of this release, which may be more than those five.
std::vector<Topology> topologies();

std::string_view to_string(Topology topology);

// A cost, bound or right-hand side that may move after compilation, in the problem's units.
struct LiveInput {
  std::string row = {};  // A row's name, or KIND:NAME as in Instances.
  double low = 0;
  double high = 0;
};

// A live input that is a signal, such as a plant's state. Each KIND:NAME here moves by its slope
// times the signal's distance from `value`. Several shared inputs may move one number.
struct SharedInput {
  std::map<std::string, double> slopes = {};
  double value = 0;
};

struct CompileOptions {
  Topology topology = Topology::automatic;
  Level level = Level::behavioral;
  PartSet parts = load_part_set("generic");
  // The relative objective error and violation that still count as optimal.
  double accuracy = 1e-3;
  std::vector<LiveInput> inputs = {};
  bool relax = false;  // Treat integer columns as continuous.

  // The design step chooses each of the following that is left empty.

  // The range of the largest amplifier. Higher drowns offsets; lower leaves room below the rails.
  std::optional<double> full_scale_volts = {};
  // What an amplifier's input node sees. Higher saves power, but lags behind the parasitics.
  std::optional<double> impedance_ohms = {};
  // resistive and comparator: the objective's weight. Too low misses the vertex; too high asks for
  // more gain.
  std::optional<double> cost_drive = {};
  // primal_dual: the proportional gain of the rows' amplifiers. comparator: of the variables'.
  std::optional<double> damping = {};
  // Simulated time, after which a circuit that still moves is unsettled.
  std::optional<double> time_limit_seconds = {};

  // At the transistor level, which takes from `parts` the resistor tolerance alone.
  Process process = load_process("generic");
  Series series = Series::exact;  // The rounded circuit is the one that is simulated.
  bool pairs = false;             // Two resistors in series where that is closer.

  // threshold: Wang's parameters. With any of them but eta, the problem keeps its own units.
  std::optional<double> alpha = {}, beta = {}, eta = {}, xi = {}, v_max = {};

  // penalty: Alamir's parameters, for the scaled problem.
  std::optional<double> gamma = {}, lambda = {}, mu = {};
  int terms = 1;                 // His q. One term is the plain flow.
  bool exponential = false;      // All terms.
  std::optional<int> runs = {};  // The most that a search over binary columns may take.

  // threshold and penalty: columns' values at power-on, by name.
  std::map<std::string, double> start = {};

  // If given, a unique optimizer's relative error must also be within this to count as optimal.
  std::optional<double> solution_accuracy = {};

  // Samples of the instances to expect. Each of their inputs is live.
  Instances family = {};

  // Adds converters, and allows at most this many rounds of digital correction.
  std::optional<int> refine = {};
  int converter_bits = 16;

  double timeout_seconds = 600;  // Wall-clock limit of each test bench of the parts; 0 for none.

  std::map<std::string, SharedInput> shared = {};  // For those of `inputs` whose `row` is here.

  ChipOptions chip = {};  // At the transistor level.
};

// From a model of the circuit: its equilibrium, the stability there, and a coarse transient.
struct Prediction {
  Status status = Status::unsettled;
  double relative_objective = 0;  // The worst over the live inputs' values that were tried.
  double relative_violation = 0;
  std::optional<double> settling_seconds = {};
};

// The column's value is offset + scale * V(node). A fixed column has no node.
struct VariableNode {
  std::string name = {};
  std::string node = {};
  double scale = 0;
  double offset = 0;
};

struct InputParam {
  std::string row = {};  // As in LiveInput.
  std::string param = {};
  std::string input = {};    // Always as KIND:NAME.
  std::string meaning = {};  // Such as "the cost of column x".
};

struct Testbench;
using Rig = Testbench;

struct Design {
  Problem problem = {};         // With the live inputs' present values.
  CompileOptions options = {};  // As asked for, with the family's inputs added to the others.
  Reference reference = {};     // Unless its status is optimal, there is no circuit.

  Topology topology = Topology::automatic;  // As built.
  std::string choice = {};                  // Why that one, if the choice was automatic.
  std::string netlist = {};
  PartCounts counts = {};
  std::vector<VariableNode> variables = {};
  std::vector<InputParam> inputs = {};
  std::optional<Prediction> prediction = {};  // Empty for a loaded or a very large design.
  std::vector<Diagnostic> warnings = {};

  std::shared_ptr<const Testbench> rig = {};  // The netlist in the form that the engines read.
  std::string coverage = {};  // At which values of the live inputs the design was checked.
  std::string savings = {};   // What was left out to keep a dense circuit small.

  std::string cell_choice = {};   // At the transistor level: why those cells, if that was open.
  std::optional<Chip> chip = {};  // With the fast cells.
};

// Throws InputError for a problem or an option that no circuit can take.
Design compile(const Problem& problem, const CompileOptions& options = {});

// The same transistor netlist at another corner of its process. Throws InputError.
Design at_corner(Design design, const std::string& corner);

struct Material {
  // opamp, comparator, switch, diode, resistor, capacitor, source, multiplier, dac, adc, leak, or a
  // shaper's function.
  std::string kind = {};
  std::string part_number = {};
  double value = 0;
  std::string unit = {};                    // Empty if it has no value.
  std::vector<std::string> instances = {};  // Their names in the netlist, one for each piece.
};

std::vector<Material> bill_of_materials(const Design& design);

// The digital side of refinement, as one C99 file. Throws InputError for a design without it.
std::string firmware(const Design& design);

// A compiled netlist, as it stands: edits count. Throws InputError.
Design load_netlist(const std::filesystem::path& path);
Design parse_netlist(std::string_view text, const std::string& file = "<text>");

// Whether the file was written by compile(), rather than being a problem or unreadable.
bool is_compiled_netlist(const std::filesystem::path& path);
// Whether it is that of a closed loop, which `control` writes and load_netlist() refuses.
bool is_loop_netlist(const std::filesystem::path& path);

}  // namespace lpcircuit
