// The process's own devices at their drawn sizes, and cells of them.
#pragma once

#include "chip/kit.h"
#include "parts/cell_table.h"

namespace lpcircuit {

// The area of a resistor that sets a gain of one, in squares of the chip's width.
inline constexpr double matched_squares = 300;

struct FoundryDevice {
  std::string name;
  DeviceKind kind;
  std::vector<std::string> nodes;
  double width_metres, length_metres;
  int count;                   // In parallel.
  double threshold_volts = 0;  // A drawn error, which the netlist puts in series with the gate.

  [[nodiscard]] bool is_transistor() const { return kind <= DeviceKind::pmos; }
  [[nodiscard]] double square_metres() const { return count * width_metres * length_metres; }
};

struct Cell {
  std::string name;
  std::vector<std::string> pins, shared_pins;
  std::vector<FoundryDevice> devices;
};

// All resistors have one width, so that they track. A low or a precise one is several strips in
// parallel, which have about `squares` in all.
int strips_for(const ChipKit& kit, double ohms, double squares = 0);
double strip_metres(const ChipKit& kit, double ohms, int strips);

FoundryDevice foundry_resistor(const ChipKit& kit, std::string name, std::vector<std::string> nodes,
                               double ohms, int strips);
FoundryDevice foundry_capacitor(const ChipKit& kit, std::string name,
                                std::vector<std::string> nodes, double farads);
double least_chip_farads(const ChipKit& kit);
inline constexpr double largest_plate_farads = 20e-12;

CellKind cell_kind_of(const OpAmp& amp);
Cell make_cell(const ChipKit& kit, CellKind kind, int units = 1);

}  // namespace lpcircuit
