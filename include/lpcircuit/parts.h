// The parts that a circuit is built from.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace lpcircuit {

enum class Level {
  ideal,       // Infinite gain, no rails, no parasitics. Only the bandwidth is kept, to give time.
  behavioral,  // Macromodels with every figure of the part set.
};

std::string_view to_string(Level level);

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
};

// What it takes to build a circuit. Parasitic capacitance is not counted.
struct PartCounts {
  int opamps = 0;
  int comparators = 0;  // Each with its switch.
  int diodes = 0;
  int resistors = 0;
  int capacitors = 0;
  int transistors = 0;
};

std::vector<std::string> part_set_names();

// A built-in part set by name, or a TOML file by path, whose missing fields are those of
// `generic`. Throws InputError.
PartSet load_part_set(const std::string& name_or_path);

}  // namespace lpcircuit
