// The parts that a circuit is built from.
#pragma once

#include <map>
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

  std::map<std::string, std::string> part_numbers = {};  // Of opamp, comparator, switch and diode.
  VendorOpAmp vendor = {};

  // The DACs and ADCs of refinement. The first two are standard deviations for Monte-Carlo.
  double converter_gain_error = 0.005;  // Relative.
  double converter_offset_volts = 100e-6;
  double converter_noise_counts = 1;  // Root mean square, of each reading.
  double conversion_seconds = 1e-6;
};

// A number of a part set, under the names that TOML files and netlists give it.
struct PartParameter {
  std::string_view table;
  std::string_view key;
  std::string_view unit;
  double PartSet::*member;
  bool may_be_zero;
  bool in_models;  // The subcircuits read it from a .param.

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
  int leaks = 0;  // Resistors whose value is switched.
};

std::vector<std::string> part_set_names();

// A built-in part set by name, or a TOML file by path, whose missing fields are those of
// `generic`. Throws InputError.
PartSet load_part_set(const std::string& name_or_path);

// The transistors that our cells are made of.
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
};

// "generic", "gf180" or a TOML file. Throws InputError.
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
};

// Both throw SimulatorError if a part does not work.
Measurements measure(const PartSet& parts);
Measurements measure(const Process& process);

}  // namespace lpcircuit
