#include "report/chip_summary.h"

#include "base/append.h"
#include "lpcircuit/quantity.h"
#include "report/json.h"
#include "report/summary.h"

namespace lpcircuit {
namespace {

Json conditions_json(const ChipConditions& conditions) {
  return {{"corner", conditions.corner.empty() ? Json() : Json(conditions.corner)},
          {"temperature", conditions.celsius},
          {"supply_share", conditions.supply_share}};
}

}  // namespace

void add_chip_rows(Level level, const std::string& cell_choice, const std::optional<Chip>& chip,
                   std::vector<Cells>& rows) {
  if (level != Level::transistor) return;
  add_row(rows, "cells", "{}{}{}", to_string(chip ? CellSet::fast : CellSet::precise),
          cell_choice.empty() ? "" : ", since ", cell_choice);
  if (!chip) return;
  const ChipArea& area = chip->area;
  add_row(rows, "area",
          "{:.3g} mm2 before layout: transistors {:.2g} (three times their "
          "gates), resistors {:.2g}, capacitors {:.2g}, trim links {:.2g}",
          1e6 * area.total(), 1e6 * area.transistors, 1e6 * area.resistors, 1e6 * area.capacitors,
          1e6 * area.trim_links);
  add_row(rows, "matching",
          "resistors {:.3g} um wide{}; offsets trimmed by {} bits, in steps of {}",
          1e6 * chip->resistor_width_metres,
          chip->is_resistor_mismatch_assumed ? ", whose mismatch is assumed" : "", chip->trim_bits,
          format_quantity(chip->trim_step_volts, "V"));
  for (const auto& [pin, other_pin, farads] : chip->outside_capacitors) {
    add_row(rows, "off the chip", "{} from the pin {} to {}", format_quantity(farads, "F"), pin,
            other_pin);
  }
}

std::string check_words(const TransistorCheck& check) {
  std::string words =
      fmt::format("in ngspice, for {} from step {}: inputs within {} of the twins', {}",
                  counted(check.steps, "step"), check.first_step, percent(check.input_difference),
                  format_quantity(check.power_watts, "W"));
  if (check.settling_seconds && check.twin_settling_seconds) {
    append(words, ", and {} at the slowest tick (twins {})",
           format_quantity(*check.settling_seconds, "s"),
           format_quantity(*check.twin_settling_seconds, "s"));
  }
  return words;
}

std::vector<Cells> corner_table(const std::vector<CornerResult>& corners) {
  if (corners.empty()) return {};
  const auto quantity = [](const std::optional<double>& value, const char* unit) {
    return value ? format_quantity(*value, unit) : "";
  };
  std::vector<Cells> rows = {
      {"corner (twins)", "temperature", "supply", "status", "error", "settling", "power", ""}};
  for (const auto& [conditions, status, error, settling, power, message] : corners) {
    rows.push_back({conditions.corner, fmt::format("{:g} C", conditions.celsius),
                    percent(conditions.supply_share), std::string(to_string(status)),
                    status == Status::unsettled ? "" : percent(error), quantity(settling, "s"),
                    quantity(power, "W"), message});
  }
  return rows;
}

void add_chip_json(Level level, const std::string& cell_choice, const std::optional<Chip>& chip,
                   Json& json) {
  if (level != Level::transistor) return;
  json["cells"] = to_string(chip ? CellSet::fast : CellSet::precise);
  json["cell_choice"] = cell_choice;
  Json& own = json["chip"] = Json();
  if (!chip) return;
  own = {{"area", chip->area.total()},
         {"subcircuit", chip->subcircuit},
         {"areas",
          {{"transistors", chip->area.transistors},
           {"resistors", chip->area.resistors},
           {"capacitors", chip->area.capacitors},
           {"trim_links", chip->area.trim_links}}},
         {"pins", chip->pins},
         {"outside_capacitors", Json::array()},
         {"trim_bits", chip->trim_bits},
         {"trim_step", chip->trim_step_volts},
         {"resistor_width", chip->resistor_width_metres},
         {"resistor_mismatch_assumed", chip->is_resistor_mismatch_assumed}};
  own.update(conditions_json(chip->conditions));
  for (const auto& [pin, other_pin, farads] : chip->outside_capacitors)
    own["outside_capacitors"].push_back({{"pins", Cells{pin, other_pin}}, {"capacitance", farads}});
}

void to_json(Json& json, const CornerResult& corner) {
  const auto& [conditions, status, error, settling, power, message] = corner;
  json = conditions_json(conditions);
  json.update({{"status", to_string(status)},
               {"error", status == Status::unsettled ? Json() : Json(error)},
               {"settling_time", or_null(settling)},
               {"power", or_null(power)},
               {"message", message}});
}

}  // namespace lpcircuit
