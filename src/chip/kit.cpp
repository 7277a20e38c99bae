#include "chip/kit.h"

#include <cmath>
#include <numbers>

#include "chip/devices.h"
#include "chip/mismatch.h"

namespace lpcircuit {
namespace {

// About five resistors of a gain of one end at a summing node.
double summing_node_farads(const ChipKit& kit) {
  return 2.5 * kit.passives.substrate_farads_per_metre * matched_squares *
         kit.resistor_width_metres;
}

double to_two_digits(double value) {
  const double unit = std::pow(10, std::floor(std::log10(value)) - 1);
  return std::round(value / unit) * unit;
}

}  // namespace

std::string_view to_string(CellSet cells) {
  return cells == CellSet::fast ? "fast" : cells == CellSet::precise ? "precise" : "auto";
}

TwinFigures twin_figures(const CellFigures& cells, const Part& amplifier) {
  const double units = amplifier.units;
  if (std::get<OpAmp>(amplifier.device).rectify == 0) {
    return {.output_ohms = cells.fixed_output_ohms + cells.unit_output_ohms / units,
            .most_amps = units * cells.unit_amps,
            .offset_volts = cells.offset_volts};
  }
  return {.speed = cells.rectifier_speed,
          .output_ohms = cells.series_ohms / units,
          .clamp_ohms = cells.clamp_ohms,
          .most_amps = 10 * units * follower_unit_amps,
          .offset_volts = cells.offset_volts,
          .series_farads = units * cells.series_farads,
          .clamp_farads = cells.clamp_farads};
}

PartSet twin_parts(const ChipKit& kit) {
  constexpr int usual_units = 8;
  const CellFigures& cells = kit.running;
  return {.name = kit.process.name,
          .gain = cells.gain,
          .gbw_hz = cells.gbw_hz,
          .slew_volts_per_second = cells.slew_volts_per_second,
          .rail_volts = cells.rectifier_swing_volts + cells.follower_drop_volts,
          .output_ohms = cells.fixed_output_ohms + cells.unit_output_ohms / usual_units,
          .switch_on_ohms = cells.switch_ohms,
          .switch_off_ohms = 1e15,  // Nothing lies across an open one.
          .diode_drop_volts = cells.follower_drop_volts,
          .parasitic_farads = summing_node_farads(kit),
          .opamp_offset_volts = kit.untrimmed_offset_volts,
          .resistor_tolerance = resistor_mismatch(kit, matched_squares),
          .phase_margin_degrees = cells.phase_margin_degrees,
          .input_farads = cells.input_farads,
          .noise_volts_per_root_hz = cells.noise_volts_per_root_hz,
          .noise_corner_hz = cells.noise_corner_hz,
          .supply_volts = kit.process.supply_volts * cells.conditions.supply_share,
          .chip = std::make_shared<const ChipKit>(kit)};
}

// A rectifier has the least swing, and seldom needs all of its range.
double chip_full_scale_volts(const ChipKit& kit) {
  return to_two_digits(kit.designed.rectifier_swing_volts);
}

// With the narrowest resistors, a summing node then lags a little more than an amplifier does. For
// wider ones, a lower impedance would cost much power and save little time.
double chip_impedance_ohms(const ChipKit& kit) {
  constexpr double lag = 1.4;
  const double widening = kit.resistor_width_metres / kit.process.resistor.narrowest_metres;
  const double farads =
      kit.designed.input_farads + summing_node_farads(kit) / (widening * widening);
  return to_two_digits(lag / (2 * std::numbers::pi * kit.designed.gbw_hz * farads));
}

double chip_watts(const ChipKit& kit, const Circuit& circuit) {
  const CellFigures& cells = kit.running;
  double amps = cells.bias_amps;
  for (const auto& [k, amp] : devices_of<OpAmp>(circuit)) {
    const int units = circuit.parts[k].units;
    amps +=
        amp.rectify == 0 ? cells.input_stage_amps + units * cells.unit_amps : cells.rectifier_amps;
  }
  return amps * kit.process.supply_volts * cells.conditions.supply_share;
}

}  // namespace lpcircuit
