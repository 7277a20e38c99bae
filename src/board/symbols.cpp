#include "board/symbols.h"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <numbers>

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
    pins[k].at = {-2, 2.0 * static_cast<double>(k)};
    pins[k].towards = {2, 0};
  }
  const double bottom = pins.back().at.y + 1;
  return {Unit::Shape::box, std::move(pins), {rectangle({0, -1}, {width, bottom}, true)}};
}

Symbol in_package(Symbol symbol, int pins, bool through_hole = false) {
  if (through_hole) {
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

Symbol resistor_symbol() {
  return {"R",
          "R",
          {in_line(1, 2, 1, {rectangle({-1, -0.4}, {1, 0.4}, false)})},
          "0805",
          "Resistor_SMD:R_0805_2012Metric"};
}

Symbol capacitor_symbol() {
  const auto plate = [](double x) { return Stroke{{{x, -0.55}, {x, 0.55}}}; };
  return {"C",
          "C",
          {in_line(1, 2, 1.8, {plate(-0.2), plate(0.2)})},
          "0805",
          "Capacitor_SMD:C_0805_2012Metric"};
}

Symbol diode_symbol() {
  return {"D",
          "D",
          {in_line(2, 1, 1.5,
                   {{{{-0.5, -0.5}, {0.5, 0}, {-0.5, 0.5}, {-0.5, -0.5}}},
                    {{{0.5, -0.5}, {0.5, 0.5}}}})},
          "SOD-123",
          "Diode_SMD:D_SOD-123"};
}

Symbol transistor_symbol(bool npn) {
  const Stroke arrow = npn ? Stroke{{{0.62, 0.1}, {1, 0}, {0.9, 0.38}}}
                           : Stroke{{{0.4, 0.32}, {0.3, 0.7}, {0.68, 0.6}}};
  Unit unit = in_line(
      3, 2, 1,
      {{{{-1, 0}, {-0.3, 0.7}}}, {{{1, 0}, {0.3, 0.7}}}, {{{-0.7, 0.7}, {0.7, 0.7}}}, arrow});
  unit.pins.push_back({1, "~", {0, 2}, {0, -1.3}});
  return {npn ? "NPN" : "PNP", "Q", {std::move(unit)}, "SOT-23", "Package_TO_SOT_SMD:SOT-23"};
}

Symbol opamp_symbol(int units, bool through_hole) {
  Symbol symbol{units == 1 ? "OpAmp" : units == 2 ? "OpAmp_Dual" : "OpAmp_Quad", "U", {}};
  constexpr std::array<std::array<int, 3>, 4> pins = {
      {{3, 2, 1}, {5, 6, 7}, {10, 9, 8}, {12, 13, 14}}};
  for (int k = 0; k < units; ++k)
    symbol.units.push_back(
        amplifier(pins[k][0], pins[k][1], units == 1 ? 6 : pins[k][2], "output"));
  symbol.units.push_back(units == 1 ? supply(7, 4) : units == 2 ? supply(8, 4) : supply(4, 11));
  if (units == 1) symbol.open_pins = {1, 5, 8};
  return in_package(std::move(symbol), units == 4 ? 14 : 8, through_hole);
}

Symbol comparator_symbol(bool through_hole) {
  return in_package(
      {"Comparator", "U", {amplifier(2, 3, 7, "open_collector"), supply(8, 4, 1)}, "", "", {5, 6}},
      8, through_hole);
}

Symbol switch_symbol(bool through_hole) {
  Symbol symbol{"Switch_Quad", "U", {}, "", "", {12}};
  for (const auto& [source, drain, control] :
       {std::array{3, 2, 1}, {14, 15, 16}, {11, 10, 9}, {6, 7, 8}}) {
    Unit& unit = symbol.units.emplace_back(in_line(source, drain, 1,
                                                   {{{{-1, 0}, {0.9, 0.55}}},
                                                    circle({0, 0.8}, 0.2),
                                                    {{{0, 0.6}, {0, 0.3}}},
                                                    {{{1, 0}, {0.8, 0}}}}));
    unit.pins.push_back({control, "~", {0, 2}, {0, -1}, "input"});
  }
  symbol.units.push_back(supply(13, 4, 5));
  return in_package(std::move(symbol), 16, through_hole);
}

Symbol reference_symbol(bool is_small) {
  const Unit unit = box({{is_small ? 1 : 2, "IN", {}, {}, "power_in"},
                         {is_small ? 2 : 6, "OUT", {}, {}, "power_out"},
                         {is_small ? 3 : 4, "GND", {}, {}, "power_in"}},
                        4);
  if (is_small) return {"Reference_SOT23", "U", {unit}, "SOT-23", "Package_TO_SOT_SMD:SOT-23"};
  return in_package({"Reference", "U", {unit}, "", "", {1, 3, 5, 7, 8}}, 8);
}

Symbol header_symbol(int pins, bool gives_power) {
  std::vector<Pin> column;
  for (int k = 1; k <= pins; ++k)
    column.push_back({k, "~", {}, {}, gives_power ? "power_out" : "passive"});
  Unit unit = box(std::move(column), 1);
  for (const Pin& pin : unit.pins) unit.strokes.push_back(circle({0.5, pin.at.y}, 0.2));
  return {gives_power ? "Header_Power" : fmt::format("Header_1x{:02}", pins),
          "J",
          {std::move(unit)},
          fmt::format("1x{:02}, 2.54 mm", pins),
          fmt::format("Connector_PinHeader_2.54mm:PinHeader_1x{:02}_P2.54mm_Vertical", pins)};
}

Symbol test_point_symbol() {
  return {"TestPoint",
          "TP",
          {{Unit::Shape::point, {{1, "~", {0, 0}, {0, -0.8}}}, {circle({0, -1.1}, 0.3)}}},
          "pad",
          "TestPoint:TestPoint_Pad_D1.5mm"};
}

Symbol power_symbol(const std::string& net) {
  const double way = net == "VCC" ? -1 : 1;
  const Stroke head = net == "GND" ? Stroke{{{-0.5, 0.5}, {0.5, 0.5}, {0, 1}, {-0.5, 0.5}}}
                                   : Stroke{{{-0.3, 0.5 * way}, {0, way}, {0.3, 0.5 * way}}};
  const Stroke stem{{{0, 0}, {0, net == "GND" ? 0.5 : way}}};
  return {
      net, "#PWR", {{Unit::Shape::point, {{1, net, {0, 0}, {0, 0}, "power_in"}}, {stem, head}}}};
}

}  // namespace lpcircuit::board
