// Our own symbols, with the pins of their packages. Lengths are in steps of KiCad's grid of
// 2.54 mm, and y runs down the page.
#pragma once

#include <compare>
#include <string>
#include <vector>

#include "parts/chips.h"

namespace lpcircuit::board {

struct Point {
  double x = 0, y = 0;

  Point operator+(Point other) const { return {x + other.x, y + other.y}; }
  auto operator<=>(const Point&) const = default;
};

struct Pin {
  int number;
  std::string name;
  Point at = {};                 // Where a wire meets it.
  Point towards = {};            // From there to the body.
  const char* type = "passive";  // In KiCad's words.
};

struct Stroke {
  std::vector<Point> points;
  bool filled = false;
};

// What is drawn in one place. A chip has one for each amplifier, and one for its supplies.
struct Unit {
  enum class Shape {
    in_line,    // The first two pins are at (-2, 0) and (2, 0). A third, at (0, 2), controls them.
    amplifier,  // Plus, minus, out.
    supply,     // Positive, negative, any to ground, and any two that are joined.
    box,        // The pins are in a column on its left.
    point,
    bare,  // It has no pins.
  };
  Shape shape;
  std::vector<Pin> pins;
  std::vector<Stroke> strokes;
};

enum class Kind {
  resistor,
  capacitor,
  diode,
  transistor,
  opamp,
  comparator,
  analog_switch,
  reference,
  header,
  power_header,
  test_point,
  supply_tag,
  fuse,
  power_diode,
  timer,
  hole,
};

struct Symbol {
  Kind kind;
  std::string name;
  std::vector<Unit> units = {};
  std::string package = {}, footprint = {};
  std::vector<int> open_pins = {};

  [[nodiscard]] std::string prefix() const;  // Of its references.
  [[nodiscard]] bool is_bought() const { return kind != Kind::test_point && kind != Kind::hole; }
};

Symbol resistor_symbol();
Symbol capacitor_symbol(const std::string& package, const std::string& footprint);
Symbol diode_symbol();               // Anode, cathode.
Symbol transistor_symbol(bool npn);  // Collector, emitter, base.
Symbol opamp_symbol(int units, Package package);
Symbol comparator_symbol(Package package);  // The LM311.
Symbol switch_symbol(Package package);      // The DG201B.
Symbol reference_symbol(bool is_small);     // In, out, ground.
Symbol regulator_symbol();                  // The same.
// Supply, that first pin, out, set, divide, ground.
Symbol timer_symbol(const std::string& name, const char* first_pin);
inline constexpr int timer_output_pin = 6;
Symbol header_symbol(int pins);
Symbol power_connector_symbol();
Symbol fuse_symbol();  // In, out.
Symbol power_diode_symbol();
Symbol hole_symbol();
Symbol test_point_symbol();
Symbol power_symbol(const std::string& net);  // GND, VCC or VEE.

}  // namespace lpcircuit::board
