#include "parts/part_parameters.h"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <limits>
#include <numbers>

#include "lpcircuit/error.h"

namespace lpcircuit {

std::string_view to_string(Level level) {
  return level == Level::ideal ? "ideal" : level == Level::behavioral ? "behavioral" : "transistor";
}

std::string PartParameter::toml_name() const { return fmt::format("{}.{}", table, key); }

std::string PartParameter::param_name() const { return fmt::format("{}_{}", table, key); }

std::string PartParameter::fault(double value) const {
  if (std::isfinite(value) && (value > 0 || (value == 0 && may_be_zero))) return "";
  return fmt::format("{} is {}, but must be {}", toml_name(), value,
                     may_be_zero ? "zero or more" : "above zero");
}

std::span<const PartParameter> part_parameters() {
  static constexpr std::array<PartParameter, 20> table = {{
      {"opamp", "gain", "", &PartSet::gain, false, true},
      {"opamp", "gbw", "Hz", &PartSet::gbw_hz, false, true},
      {"opamp", "slew_rate", "V/s", &PartSet::slew_volts_per_second, false, true},
      {"opamp", "rail", "V", &PartSet::rail_volts, false, true},
      {"opamp", "output_resistance", "ohm", &PartSet::output_ohms, false, true},
      {"opamp", "offset", "V", &PartSet::opamp_offset_volts, true, false},
      {"comparator", "delay", "s", &PartSet::comparator_delay_seconds, true, true},
      {"comparator", "offset", "V", &PartSet::comparator_offset_volts, true, false},
      {"switch", "on_resistance", "ohm", &PartSet::switch_on_ohms, false, true},
      {"switch", "off_resistance", "ohm", &PartSet::switch_off_ohms, false, true},
      {"diode", "drop", "V", &PartSet::diode_drop_volts, true, true},
      {"diode", "resistance", "ohm", &PartSet::diode_ohms, true, true},
      {"wiring", "parasitic", "F", &PartSet::parasitic_farads, true, false},
      {"resistor", "tolerance", "", &PartSet::resistor_tolerance, true, false},
      {"resistor", "lowest", "ohm", &PartSet::lowest_ohms, true, false},
      {"resistor", "highest", "ohm", &PartSet::highest_ohms, true, false},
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
}

double bandwidth(const PartSet& parts) { return 2 * std::numbers::pi * parts.gbw_hz; }

PartSet at_level(PartSet parts, Level level) {
  if (level != Level::ideal) return parts;
  parts.gain = parts.slew_volts_per_second = parts.rail_volts =
      std::numeric_limits<double>::infinity();
  parts.switch_off_ohms = 1e18;
  parts.comparator_delay_seconds = parts.diode_drop_volts = parts.parasitic_farads = 0;
  return parts;
}

}  // namespace lpcircuit
