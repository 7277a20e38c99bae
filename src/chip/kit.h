// What is known of a process once its devices and our fast cells have been measured.
#pragma once

#include <map>
#include <string>

#include "circuit/circuit.h"
#include "lpcircuit/chip.h"

namespace lpcircuit {

// A process as --pdk holds it.
struct InstalledProcess : Process {
  double metres_of_one = 1;  // What a size of 1 stands for in its models.
};

// Of a resistor's strip at the chip's one width, and of a square capacitor.
struct PassiveFigures {
  double ohms_per_metre = 0, end_ohms = 0;
  double substrate_farads_per_metre = 0;
  double farads_per_square_metre = 0, farads_per_side_metre = 0;
};

// Of the cells under one set of conditions.
struct CellFigures {
  ChipConditions conditions = {};
  double resistor_scale = 1, capacitor_scale = 1;  // Over their values in the design.

  double gain = 0, gbw_hz = 0, phase_margin_degrees = 0, slew_volts_per_second = 0;
  double input_farads = 0;
  double noise_volts_per_root_hz = 0, noise_corner_hz = 0;
  // An amplifier's output has the first, and the second over its size.
  double fixed_output_ohms = 0, unit_output_ohms = 0;
  // From vdd to vss. An output can sink what its units draw.
  double input_stage_amps = 0, unit_amps = 0, rectifier_amps = 0, bias_amps = 0;

  double rectifier_speed = 1;  // Over an amplifier's bandwidth and slew rate.
  double rectifier_swing_volts = 0;
  double follower_drop_volts = 0, series_ohms = 0, clamp_ohms = 0;  // `series_ohms` for one unit.
  double series_farads = 0, clamp_farads = 0;  // From the gate to the source of one that is off.

  double switch_ohms = 0, switch_coulombs = 0;

  double offset_volts = 0;  // Without mismatch.
  // The offset's slopes by each transistor's threshold, and by its current's relative error.
  struct Slopes {
    double threshold = 0, current = 0;
  };
  std::map<std::string, Slopes> offset_slopes = {};
  double trim_slope = 0;  // By the voltage between the input pair's bulks.

  std::map<std::string, double> rest_volts = {};  // Of the inner nodes, as "cell.node".
};

struct ChipKit {
  InstalledProcess process = {};
  int trim_bits = 0;
  double resistor_width_metres = 0;
  PassiveFigures passives = {};
  double compensation = 1;  // Over that of the table of cells.
  // The chip's sizes follow from the first alone. It is trimmed at its corner, at 25 C.
  CellFigures designed = {}, trimmed = {}, running = {};
  double untrimmed_offset_volts = 0;  // As designed: the standard deviation.
};

// A follower of one unit drives this much with the swing and the resistance that were measured.
inline constexpr double follower_unit_amps = 100e-6;

// What the op-amp model cannot take from the part set, since it differs from cell to cell.
struct TwinFigures {
  double speed = 1;
  double output_ohms = 0, clamp_ohms = 0;  // With a rectifier's diodes.
  double most_amps = 0;
  double offset_volts = 0;
  double series_farads = 0, clamp_farads = 0;
};

TwinFigures twin_figures(const CellFigures& cells, const Part& amplifier);

// The op-amp model with the figures of the running cells.
PartSet twin_parts(const ChipKit& kit);

// The voltage and the impedance that suit the process.
double chip_full_scale_volts(const ChipKit& kit);
double chip_impedance_ohms(const ChipKit& kit);

// Of a hold for a sensor. Its noise is then 100 uV.
inline constexpr double least_hold_farads = 0.4e-12;
inline double hold_ohms(const ChipKit& kit) { return chip_impedance_ohms(kit) / 2; }

// From the supplies. The cells are of class A, so it hardly depends on the signals.
double chip_watts(const ChipKit& kit, const Circuit& circuit);

}  // namespace lpcircuit
