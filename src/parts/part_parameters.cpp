#include "parts/part_parameters.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numbers>

#include "lpcircuit/error.h"
#include "parts/chips.h"

namespace lpcircuit {

std::string_view to_string(Level level) {
  return level == Level::ideal ? "ideal" : level == Level::behavioral ? "behavioral" : "transistor";
}

std::string PartParameter::toml_name() const { return fmt::format("{}.{}", table, key); }

std::string PartParameter::param_name() const { return fmt::format("{}_{}", table, key); }

std::string PartParameter::fault(double value) const {
  const auto unless = [&](bool holds, std::string_view rule) {
    return holds ? "" : fmt::format("{} is {}, but must be {}", toml_name(), value, rule);
  };
  if (member == &PartSet::phase_margin_degrees)
    return unless(value >= -45 && value <= 90, "from -45 to 90 degrees");
  if (member == &PartSet::opamps_a_chip)
    return unless(value == 1 || value == 2 || value == 4, "1, 2 or 4");
  if (member == &PartSet::resistor_drift_per_kelvin ||
      member == &PartSet::resistor_tracking_per_kelvin)
    return unless(value >= 0 && value <= 1e-3, "from 0 to 1e-3 for each kelvin: 25 ppm/K is 25e-6");
  if (member == &PartSet::resistor_tolerance || member == &PartSet::converter_gain_error)
    return unless(value >= 0 && value < 1, R"(zero or more, and below 1: write 1% as "1%")");
  return unless(std::isfinite(value) && (value > 0 || (value == 0 && may_be_zero)),
                may_be_zero ? "zero or more" : "above zero");
}

std::span<const PartParameter> part_parameters() {
  static constexpr std::array<PartParameter, 35> table = {{
      {"opamp", "gain", "", &PartSet::gain, false, true},
      {"opamp", "gbw", "Hz", &PartSet::gbw_hz, false, true},
      {"opamp", "slew_rate", "V/s", &PartSet::slew_volts_per_second, false, true},
      {"opamp", "rail", "V", &PartSet::rail_volts, false, true},
      {"opamp", "output_resistance", "ohm", &PartSet::output_ohms, false, true},
      {"opamp", "offset", "V", &PartSet::opamp_offset_volts, true, false},
      {"opamp", "phase_margin", "", &PartSet::phase_margin_degrees, true, true, true},
      {"opamp", "current_limit", "A", &PartSet::current_limit_amps, true, true, true},
      {"opamp", "bias_current", "A", &PartSet::bias_amps, true, true, true},
      {"opamp", "input_capacitance", "F", &PartSet::input_farads, true, true, true},
      {"opamp", "voltage_noise", "V/rtHz", &PartSet::noise_volts_per_root_hz, true, true, true},
      {"opamp", "noise_corner", "Hz", &PartSet::noise_corner_hz, true, false, true},
      {"opamp", "current_noise", "A/rtHz", &PartSet::noise_amps_per_root_hz, true, true, true},
      {"opamp", "offset_drift", "V/K", &PartSet::offset_volts_per_kelvin, true, false, true},
      {"opamp", "supply", "V", &PartSet::supply_volts, true, false, true},
      {"opamp", "supply_current", "A", &PartSet::opamp_supply_amps, true, false, true},
      {"opamp", "units", "", &PartSet::opamps_a_chip, false, false, true},
      {"comparator", "delay", "s", &PartSet::comparator_delay_seconds, true, true},
      {"comparator", "offset", "V", &PartSet::comparator_offset_volts, true, false},
      {"comparator", "supply_current", "A", &PartSet::comparator_supply_amps, true, false, true},
      {"switch", "on_resistance", "ohm", &PartSet::switch_on_ohms, false, true},
      {"switch", "off_resistance", "ohm", &PartSet::switch_off_ohms, false, true},
      {"switch", "charge_injection", "C", &PartSet::switch_coulombs, true, false, true},
      {"diode", "drop", "V", &PartSet::diode_drop_volts, true, true},
      {"diode", "resistance", "ohm", &PartSet::diode_ohms, true, true},
      {"wiring", "parasitic", "F", &PartSet::parasitic_farads, true, false},
      {"resistor", "tolerance", "", &PartSet::resistor_tolerance, true, false},
      {"resistor", "lowest", "ohm", &PartSet::lowest_ohms, true, false},
      {"resistor", "highest", "ohm", &PartSet::highest_ohms, true, false},
      {"resistor", "drift", "", &PartSet::resistor_drift_per_kelvin, true, false, true},
      {"resistor", "tracking", "", &PartSet::resistor_tracking_per_kelvin, true, false, true},
      {"converter", "gain_error", "", &PartSet::converter_gain_error, true, false},
      {"converter", "offset", "V", &PartSet::converter_offset_volts, true, false},
      {"converter", "noise", "", &PartSet::converter_noise_counts, true, false},
      {"converter", "time", "s", &PartSet::conversion_seconds, true, false},
  }};
  return table;
}

void validate(const PartSet& parts) {
  for (const PartParameter& parameter : part_parameters()) {
    const std::string fault = parameter.fault(parts.*parameter.member);
    if (!fault.empty()) throw InputError(DiagnosticCode::bad_option, fault);
  }
  if (const std::string fault = contradiction_in(parts).message; !fault.empty())
    throw InputError(DiagnosticCode::bad_option, fault);
}

double bandwidth(const PartSet& parts) { return 2 * std::numbers::pi * parts.gbw_hz; }

bool has_effect(const PartSet& parts, const PartParameter& parameter) {
  static const PartSet absent;
  return !parameter.optional || parts.*parameter.member != absent.*parameter.member;
}

bool needs_full_model(const PartSet& parts) {
  return std::ranges::any_of(part_parameters(), [&](const PartParameter& parameter) {
    return parameter.optional && parameter.in_models && has_effect(parts, parameter);
  });
}

double second_pole_seconds(const PartSet& parts) {
  return std::tan((90 - parts.phase_margin_degrees) * std::numbers::pi / 360) / bandwidth(parts);
}

double node_farads(const PartSet& parts) { return parts.parasitic_farads + parts.input_farads; }

double supply_volts(const PartSet& parts) {
  return parts.supply_volts > 0 ? parts.supply_volts : 2 * parts.rail_volts;
}

PartSet at_level(PartSet parts, Level level) {
  if (level != Level::ideal) return parts;
  for (const PartParameter& parameter : part_parameters()) {
    if (parameter.optional && parameter.in_models)
      parts.*parameter.member = PartSet().*parameter.member;
  }
  parts.gain = parts.slew_volts_per_second = parts.rail_volts =
      std::numeric_limits<double>::infinity();
  parts.switch_off_ohms = 1e18;
  parts.switch_coulombs = parts.comparator_delay_seconds = parts.diode_drop_volts =
      parts.parasitic_farads = 0;
  return parts;
}

}  // namespace lpcircuit
