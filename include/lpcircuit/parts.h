// The parts that a circuit is built from.
#pragma once

#include <map>
#include <memory>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace lpcircuit {

enum class Level {
  ideal,       // Infinite gain, no rails, no parasitics. Only the bandwidth is kept, to give time.
  behavioral,  // Macromodels with every figure of the part set.
  transistor,  // Our CMOS cells, on a Process.
};

std::string_view to_string(Level level);

// Standard resistor values, by their number in a decade.
enum class Series { exact = 0, e24 = 24, e96 = 96, e192 = 192 };

std::string_view to_string(Series series);

// A vendor's subcircuit, in place of our op-amp.
struct VendorOpAmp {
  std::string file = {};  // Empty if there is none.
  std::string subcircuit = {};
  std::vector<std::string> pins = {"plus", "minus", "vdd", "vss", "out"};  // Or "gnd", or "nc".
  double supply_volts = 30;  // From vss to vdd, with ground in the middle.
  bool pspice = false;
};

struct ChipKit;

struct PartSet {
  std::string name = {};
  std::string description = {};

  double gain = 0;  // The op-amp's, at DC.
  double gbw_hz = 0;
  double slew_volts_per_second = 0;
  double rail_volts = 0;  // The output swings this far either way.
  double output_ohms = 0;

  double comparator_delay_seconds = 0;  // Of a comparator and its switch together.
  double switch_on_ohms = 0;
  double switch_off_ohms = 0;

  double diode_drop_volts = 0;  // Of the diodes inside a precision rectifier.
  double diode_ohms = 0;

  double parasitic_farads = 0;  // From each node to ground.

  // Standard deviations for Monte-Carlo. A nominal circuit has none of these errors.
  double opamp_offset_volts = 0;
  double comparator_offset_volts = 0;
  double resistor_tolerance = 0;  // Relative.

  double lowest_ohms = 0;  // The resistors that can be bought. Zero for no limit.
  double highest_ohms = 0;

  std::map<std::string, std::string> part_numbers = {};  // By kind, and the op-amp's "package".
  VendorOpAmp vendor = {};

  // The DACs and ADCs of refinement. The first two are standard deviations for Monte-Carlo.
  double converter_gain_error = 0.005;  // Relative.
  double converter_offset_volts = 100e-6;
  double converter_noise_counts = 1;  // Root mean square, of each reading.
  double conversion_seconds = 1e-6;

  // None of the op-amp's further figures has an effect at its default.
  double phase_margin_degrees = 90;  // As a follower. Below zero, a follower oscillates.
  double current_limit_amps = 0;     // Of the output, either way.
  double bias_amps = 0;              // Into each input.
  double input_farads = 0;           // From each input to ground.
  double noise_volts_per_root_hz = 0;
  double noise_corner_hz = 0;  // Below it, the voltage noise's power rises as 1/f.
  double noise_amps_per_root_hz = 0;

  // From 25 C. In Monte-Carlo, the first and the last are standard deviations.
  double offset_volts_per_kelvin = 0;
  double resistor_drift_per_kelvin = 0;     // What all resistors share.
  double resistor_tracking_per_kelvin = 0;  // What each has of its own.

  double supply_volts = 0;  // From vss to vdd. Zero stands for twice the rail.
  double opamp_supply_amps = 0;
  double comparator_supply_amps = 0;  // With its switch.
  double opamps_a_chip = 1;

  // Where the figures come from, by their names in TOML. The others are defaults.
  std::set<std::string> given = {}, measured = {};

  double switch_coulombs = 0;  // What a switch injects as it opens.

  // If these are the twins of a chip's cells: all else that was measured of its process.
  std::shared_ptr<const ChipKit> chip = {};
};

// A number of a part set, under the names that TOML files and netlists give it.
struct PartParameter {
  std::string_view table;
  std::string_view key;
  std::string_view unit;
  double PartSet::*member;
  bool may_be_zero;
  bool in_models;         // The subcircuits read it from a .param.
  bool optional = false;  // A netlist states it only if it has an effect.

  [[nodiscard]] std::string toml_name() const;   // opamp.gain
  [[nodiscard]] std::string param_name() const;  // opamp_gain
  // What is wrong with `value`, or nothing.
  [[nodiscard]] std::string fault(double value) const;
};

std::span<const PartParameter> part_parameters();

// What it takes to build a circuit. Parasitic capacitance is not counted.
struct PartCounts {
  int opamps = 0;
  int comparators = 0;  // Each with its switch, or in the comparator network its diodes.
  int diodes = 0;
  int resistors = 0;
  int capacitors = 0;
  int transistors = 0;
  int multipliers = 0;
  int shapers = 0;  // Sigmoids, and blocks for exp, log, sine and powers.
  int dacs = 0, adcs = 0;
  int leaks = 0;     // Resistors whose value is switched.
  int switches = 0;  // Of track-and-hold stages.
};

std::vector<std::string> part_set_names();

// A built-in part set by name, or a TOML file by path. A file's missing fields are those of
// `generic`, but a vendor's op-amp gets the other parts of a board. Throws InputError.
PartSet load_part_set(const std::string& name_or_path);

// Gives the rectifiers 1N4148 diodes, or BAS116 for low leakage. False for another name.
bool choose_diode(PartSet& parts, std::string_view name);

// A process's resistor or capacitor, which is a subcircuit.
struct PassiveDevice {
  std::string name = {};  // Empty if the process has none.
  // The parameters that take its sizes.
  std::string length = "l", width = "w";
  bool has_substrate = false;  // As a third pin.
  // What it must measure, within a quarter: ohms a square, or farads a square metre.
  double expected = 0;
  double narrowest_metres = 0;
  // Of a resistor: two of them differ by this over the root of the area of one.
  double mismatch_metres = 0;
  bool is_mismatch_assumed = false;
};

// Pelgrom's constants. Two transistors differ by each over the root of the area of one.
struct Matching {
  double threshold_volt_metres = 0;  // Zero stands for the process's `mismatch_volt_metres`.
  double current_metres = 0;
  double length_loss_metres = 0, width_gain_metres = 0;  // From the drawn area to that one.
};

// The devices that our cells are made of.
struct Process {
  std::string name = {};
  double supply_volts = 3.3;           // From vss to vdd, with ground in the middle.
  double unit_metres = 1e-6;           // The cells' sizes are multiples of it.
  double mismatch_volt_metres = 7e-9;  // Pelgrom's constant for the threshold.
  std::string nmos = {}, pmos = {};
  bool subcircuits = false;  // The two are subcircuits rather than models.
  std::string folder = {};   // That the files are in.
  std::vector<std::string> includes = {};
  std::string library = {}, corner = {};
  std::vector<std::string> setup = {};  // Further SPICE lines.

  std::string design_corner = {};  // At which the cells are measured for the design, if not that.
  double shortest_metres = 0;      // No channel is made shorter.

  // The rest is for the fast cells, which need the first two.
  PassiveDevice resistor = {}, capacitor = {};
  Matching nmos_matching = {}, pmos_matching = {};
  double diffusion_metres = 0;  // The length of a drain or a source. Zero leaves it to the models.
  // Each corner, with the further sections of the library that hold its passive devices.
  std::map<std::string, std::vector<std::string>> corners = {};
  std::vector<std::string> passive_setup = {};  // Further SPICE lines for those devices.
};

// "generic", "gf180", "sky130" or a TOML file. Throws InputError.
Process load_process(const std::string& name_or_path);

// Of the op-amp and the ideal diode, on test benches in ngspice.
struct Measurements {
  double gain = 0;
  double gbw_hz = 0;
  double phase_margin_degrees = 0;
  double slew_volts_per_second = 0;
  double swing_volts = 0;  // The lesser of the two directions.
  double output_ohms = 0;
  double comparator_delay_seconds = 0;  // With its switch.
  double switch_on_ohms = 0;

  // Each of these is zero if its bench has failed.
  double current_limit_amps = 0;
  double bias_amps = 0;
  double input_farads = 0;
  double supply_amps = 0;
};

// These throw SimulatorError, naming the figure, if a part does not work or a bench passes its
// wall-clock limit.
Measurements measure(const PartSet& parts, double timeout_seconds = 600);
Measurements measure(const Process& process, double timeout_seconds = 600);

// The op-amp model with the figures of the fast cells, at the process's corner. Throws as the
// above, and InputError for a process without a resistor and a capacitor.
PartSet measure_fast_cells(const Process& process, double timeout_seconds = 600);

// With the figures of a vendor's op-amp, as far as they are not given.
PartSet with_measurements(PartSet parts, double timeout_seconds = 600);

}  // namespace lpcircuit
