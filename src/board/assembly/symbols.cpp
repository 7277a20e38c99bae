#include "board/assembly/symbols.h"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <numbers>

#include "base/ensure.h"

namespace lpcircuit::board {
namespace {

Stroke rectangle(Point a, Point b, bool filled) {
  return {{a, {b.x, a.y}, b, {a.x, b.y}, a}, filled};
}

Stroke circle(Point centre, double radius) {
  constexpr int sides = 12;
  Stroke stroke;
  for (int k = 0; k <= sides; ++k) {
    const double angle = 2 * std::numbers::pi * k / sides;
    stroke.points.push_back(centre + Point{radius * std::cos(angle), radius * std::sin(angle)});
  }
  return stroke;
}

Unit in_line(int left, int right, double lead, std::vector<Stroke> strokes) {
  return {Unit::Shape::in_line,
          {{left, "~", {-2, 0}, {lead, 0}}, {right, "~", {2, 0}, {-lead, 0}}},
          std::move(strokes)};
}

Unit amplifier(int plus, int minus, int out, const char* output_type) {
  return {Unit::Shape::amplifier,
          {{plus, "+", {-3, 1}, {1, 0}, "input"},
           {minus, "-", {-3, -1}, {1, 0}, "input"},
           {out, "~", {3, 0}, {-1, 0}, output_type}},
          {{{{-2, -2}, {2, 0}, {-2, 2}, {-2, -2}}, true}}};
}

Unit supply(int positive, int negative, int common = 0) {
  Unit unit{Unit::Shape::supply,
            {{positive, "V+", {0, -3}, {0, 1}, "power_in"},
             {negative, "V-", {0, 3}, {0, -1}, "power_in"}},
            {rectangle({-1, -2}, {common == 0 ? 1.0 : 2.0, 2}, true)}};
  if (common != 0) unit.pins.push_back({common, "GND", {3, 0}, {-1, 0}, "power_in"});
  return unit;
}

Unit box(std::vector<Pin> pins, double width) {
  for (size_t k = 0; k < pins.size(); ++k) {
    pins[k].at = {-2, 3.0 * static_cast<double>(k)};
    pins[k].towards = {2, 0};
  }
  const double bottom = pins.back().at.y + 1;
  return {Unit::Shape::box, std::move(pins), {rectangle({0, -1}, {width, bottom}, true)}};
}

Symbol in_package(Symbol symbol, int pins, Package package) {
  if (package == Package::dip) {
    symbol.name += "_DIP";  // Boards in one folder share their library.
    symbol.package = fmt::format("DIP-{}", pins);
    symbol.footprint = fmt::format("Package_DIP:DIP-{}_W7.62mm", pins);
    return symbol;
  }
  symbol.package = fmt::format("SOIC-{}", pins);
  symbol.footprint = fmt::format("Package_SO:SOIC-{}_3.9x{}mm_P1.27mm", pins,
                                 pins == 8    ? "4.9"
                                 : pins == 14 ? "8.7"
                                              : "9.9");
  return symbol;
}

}  // namespace

std::string Symbol::prefix() const {
  constexpr std::array by_kind = {"R", "C", "D",  "Q",    "U", "U", "U", "U",
                                  "J", "J", "TP", "#PWR", "F", "D", "U", "H"};
  return by_kind.at(static_cast<size_t>(kind));
}

Symbol resistor_symbol() {
  const Unit unit = in_line(1, 2, 1, {rectangle({-1, -0.4}, {1, 0.4}, false)});
  return {Kind::resistor, "R", {unit}, "0805", "Resistor_SMD:R_0805_2012Metric"};
}

Symbol capacitor_symbol(const std::string& package, const std::string& footprint) {
  const auto plate = [](double x) { return Stroke{{{x, -0.55}, {x, 0.55}}}; };
  const Unit unit = in_line(1, 2, 1.8, {plate(-0.2), plate(0.2)});
  return {Kind::capacitor, package == "0805" ? "C" : "C_" + package, {unit}, package, footprint};
}

Symbol diode_symbol() {
  const Stroke arrow{{{-0.5, -0.5}, {0.5, 0}, {-0.5, 0.5}, {-0.5, -0.5}}};
  const Stroke bar{{{0.5, -0.5}, {0.5, 0.5}}};
  return {Kind::diode, "D", {in_line(2, 1, 1.5, {arrow, bar})}, "SOD-123", "Diode_SMD:D_SOD-123"};
}

Symbol transistor_symbol(bool npn) {
  const Stroke arrow = npn ? Stroke{{{0.62, 0.1}, {1, 0}, {0.9, 0.38}}}
                           : Stroke{{{0.4, 0.32}, {0.3, 0.7}, {0.68, 0.6}}};
  Unit unit = in_line(
      3, 2, 1,
      {{{{-1, 0}, {-0.3, 0.7}}}, {{{1, 0}, {0.3, 0.7}}}, {{{-0.7, 0.7}, {0.7, 0.7}}}, arrow});
  unit.pins.push_back({1, "~", {0, 2}, {0, -1.3}});
  return {Kind::transistor, npn ? "NPN" : "PNP", {unit}, "SOT-23", "Package_TO_SOT_SMD:SOT-23"};
}

Symbol opamp_symbol(int units, Package package) {
  ensure(units == 1 || units == 2 || units == 4, "1, 2 or 4 op-amps in a chip");
  Symbol symbol{Kind::opamp, units == 1 ? "OpAmp" : units == 2 ? "OpAmp_Dual" : "OpAmp_Quad"};
  constexpr std::array<std::array<int, 3>, 4> pins = {
      {{3, 2, 1}, {5, 6, 7}, {10, 9, 8}, {12, 13, 14}}};
  for (int k = 0; k < units; ++k)
    symbol.units.push_back(
        amplifier(pins[k][0], pins[k][1], units == 1 ? 6 : pins[k][2], "output"));
  symbol.units.push_back(units == 1 ? supply(7, 4) : units == 2 ? supply(8, 4) : supply(4, 11));
  if (units == 1) symbol.open_pins = {1, 5, 8};
  return in_package(std::move(symbol), units == 4 ? 14 : 8, package);
}

Symbol comparator_symbol(Package package) {
  Unit power = supply(8, 4, 1);
  power.pins.push_back({5, "BAL", {-2, -1}, {1, 0}});
  power.pins.push_back({6, "STR", {-2, 1}, {1, 0}});
  const Symbol symbol{
      Kind::comparator, "Comparator", {amplifier(2, 3, 7, "open_collector"), power}};
  return in_package(symbol, 8, package);
}

Symbol switch_symbol(Package package) {
  Symbol symbol{.kind = Kind::analog_switch, .name = "Switch_Quad", .open_pins = {12}};
  const std::vector<Stroke> strokes = {{{{-1, 0}, {0.9, 0.55}}},
                                       circle({0, 0.8}, 0.2),
                                       {{{0, 0.6}, {0, 0.3}}},
                                       {{{1, 0}, {0.8, 0}}}};
  for (const auto& [source, drain, control] :
       {std::array{3, 2, 1}, {14, 15, 16}, {11, 10, 9}, {6, 7, 8}}) {
    Unit& unit = symbol.units.emplace_back(in_line(source, drain, 1, strokes));
    unit.pins.push_back({control, "~", {0, 2}, {0, -1}, "input"});
  }
  symbol.units.push_back(supply(13, 4, 5));
  return in_package(std::move(symbol), 16, package);
}

Symbol reference_symbol(bool is_small) {
  const Unit unit = box({{.number = is_small ? 1 : 2, .name = "IN", .type = "power_in"},
                         {.number = is_small ? 2 : 6, .name = "OUT", .type = "power_out"},
                         {.number = is_small ? 3 : 4, .name = "GND", .type = "power_in"}},
                        4);
  if (is_small)
    return {Kind::reference, "Reference_SOT23", {unit}, "SOT-23", "Package_TO_SOT_SMD:SOT-23"};
  return in_package(
      {.kind = Kind::reference, .name = "Reference", .units = {unit}, .open_pins = {1, 3, 5, 7, 8}},
      8, Package::soic);
}

Symbol regulator_symbol() {
  Symbol symbol = reference_symbol(/*is_small=*/true);
  symbol.name = "Regulator";
  std::swap(symbol.units[0].pins[0].number, symbol.units[0].pins[1].number);
  return symbol;
}

Symbol timer_symbol(const std::string& name, const char* first_pin) {
  const Unit unit = box({{.number = 5, .name = "V+", .type = "power_in"},
                         {.number = 1, .name = first_pin, .type = "input"},
                         {.number = timer_output_pin, .name = "OUT", .type = "output"},
                         {.number = 3, .name = "SET"},
                         {.number = 4, .name = "DIV"},
                         {.number = 2, .name = "GND", .type = "power_in"}},
                        4);
  const std::string family = name.substr(0, name.find('-'));
  return {Kind::timer, family, {unit}, "TSOT-23-6", "Package_TO_SOT_SMD:TSOT-23-6"};
}

Symbol header_symbol(int pins) {
  std::vector<Pin> column;
  for (int k = 1; k <= pins; ++k) column.push_back({.number = k, .name = "~"});
  Unit unit = box(std::move(column), 1);
  for (const Pin& pin : unit.pins) unit.strokes.push_back(circle({0.5, pin.at.y}, 0.2));
  const std::string size = fmt::format("1x{:02}", pins);
  const std::string footprint =
      "Connector_PinHeader_2.54mm:PinHeader_" + size + "_P2.54mm_Vertical";
  return {Kind::header, "Header_" + size, {unit}, size + ", 2.54 mm", footprint};
}

Symbol power_connector_symbol() {
  std::vector<Unit> units = header_symbol(3).units;
  for (Pin& pin : units[0].pins) pin.type = "power_out";
  return {Kind::power_header, "Power_Keyed", std::move(units), "XH, 3 pins",
          "Connector_JST:JST_XH_B3B-XH-A_1x03_P2.50mm_Vertical"};
}

Symbol fuse_symbol() {
  Unit unit = resistor_symbol().units[0];
  unit.strokes.push_back({{{-1, 0}, {1, 0}}});
  unit.pins[1].type = "power_out";
  return {Kind::fuse, "Fuse", {std::move(unit)}, "1812", "Fuse:Fuse_1812_4532Metric"};
}

Symbol power_diode_symbol() {
  return {Kind::power_diode, "D_Power", diode_symbol().units, "SMA", "Diode_SMD:D_SMA"};
}

Symbol hole_symbol() {
  const Unit unit{Unit::Shape::bare, {}, {circle({}, 0.5)}};
  return {Kind::hole, "MountingHole", {unit}, "hole", "MountingHole:MountingHole_3.2mm_M3"};
}

Symbol test_point_symbol() {
  const Unit unit{Unit::Shape::point, {{1, "~", {0, 0}, {0, -0.8}}}, {circle({0, -1.1}, 0.3)}};
  return {Kind::test_point, "TestPoint", {unit}, "pad", "TestPoint:TestPoint_Pad_D1.5mm"};
}

Symbol power_symbol(const std::string& net) {
  const double way = net == "VCC" ? -1 : 1;
  const Stroke head = net == "GND" ? Stroke{{{-0.5, 0.5}, {0.5, 0.5}, {0, 1}, {-0.5, 0.5}}}
                                   : Stroke{{{-0.3, 0.5 * way}, {0, way}, {0.3, 0.5 * way}}};
  const Stroke stem{{{0, 0}, {0, net == "GND" ? 0.5 : way}}};
  const Unit unit{Unit::Shape::point, {{1, net, {0, 0}, {0, 0}, "power_in"}}, {stem, head}};
  return {Kind::supply_tag, net, {unit}};
}

}  // namespace lpcircuit::board
