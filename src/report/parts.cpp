// Part sets, measurements and the bill of materials.
#include <fmt/format.h>

#include "base/ranges.h"
#include "lpcircuit/quantity.h"
#include "lpcircuit/report.h"
#include "report/json.h"
#include "report/table.h"

namespace lpcircuit {
namespace {

const char* dialect_of(const PartSet& parts) { return parts.vendor.pspice ? "pspice" : "spice"; }

}  // namespace

std::string to_csv(const std::vector<Material>& materials) {
  std::string text = csv_line({"kind", "part", "value", "unit", "quantity", "instances"});
  for (const auto& [kind, part, value, unit, instances] : materials) {
    text += csv_line({kind, csv_text(part), unit.empty() ? "" : fmt::to_string(value), unit,
                      fmt::to_string(instances.size()),
                      csv_text(fmt::to_string(fmt::join(instances, " ")))});
  }
  return text;
}

std::string to_text(const std::vector<PartSet>& sets) {
  const auto row = [](const PartSet& parts) { return Cells{parts.name, parts.description}; };
  return format_table(mapped(sets, row), "ll");
}

std::string to_text(const PartSet& parts) {
  std::vector<Cells> rows = {{"name", parts.name}};
  if (!parts.vendor.file.empty()) {
    rows.push_back({"opamp.subcircuit", parts.vendor.subcircuit});
    rows.push_back(
        {"opamp.dialect", dialect_of(parts),
         parts.measured.contains("opamp.dialect") ? "the only one in which it loads" : ""});
  }
  for (const PartParameter& parameter : part_parameters()) {
    const double value = parts.*parameter.member;
    const std::string name = parameter.toml_name();
    rows.push_back({name,
                    parameter.unit.empty() ? fmt::format("{:.6g}", value)
                                           : format_quantity(value, parameter.unit),
                    parts.measured.contains(name) ? "measured"
                    : parts.given.contains(name)  ? ""
                                                  : "not given"});
  }
  return format_table(rows, "lll");
}

std::string to_json(const std::vector<PartSet>& sets) {
  Json list = Json::array();
  for (const PartSet& parts : sets) {
    Json& json = list.emplace_back(Json{{"name", parts.name}, {"description", parts.description}});
    for (const PartParameter& parameter : part_parameters())
      json[std::string(parameter.table)][std::string(parameter.key)] = parts.*parameter.member;
    if (!parts.vendor.file.empty()) json["opamp"]["dialect"] = dialect_of(parts);
    json["given"] = parts.given;
    json["measured"] = parts.measured;
  }
  return dump({{"format", json_format}, {"parts", std::move(list)}});
}

std::string to_text(const Measurements& found) {
  return format_table({{"gain", fmt::format("{:.3g}", found.gain)},
                       {"gain-bandwidth", format_quantity(found.gbw_hz, "Hz")},
                       {"phase margin", fmt::format("{:.0f} degrees", found.phase_margin_degrees)},
                       {"slew rate", fmt::format("{:.3g} V/us", found.slew_volts_per_second / 1e6)},
                       {"swing", format_quantity(found.swing_volts, "V")},
                       {"output resistance", format_quantity(found.output_ohms, "ohm")},
                       {"short-circuit current", format_quantity(found.current_limit_amps, "A")},
                       {"bias current", format_quantity(found.bias_amps, "A")},
                       {"input capacitance", format_quantity(found.input_farads, "F")},
                       {"comparator delay", format_quantity(found.comparator_delay_seconds, "s")},
                       {"on-resistance", format_quantity(found.switch_on_ohms, "ohm")}},
                      "ll");
}

std::string to_json(const Measurements& found) {
  return dump({{"format", json_format},
               {"measured",
                {{"gain", found.gain},
                 {"gbw", found.gbw_hz},
                 {"phase_margin", found.phase_margin_degrees},
                 {"slew_rate", found.slew_volts_per_second},
                 {"swing", found.swing_volts},
                 {"output_resistance", found.output_ohms},
                 {"current_limit", found.current_limit_amps},
                 {"bias_current", found.bias_amps},
                 {"input_capacitance", found.input_farads},
                 {"delay", found.comparator_delay_seconds},
                 {"on_resistance", found.switch_on_ohms}}}});
}

}  // namespace lpcircuit
