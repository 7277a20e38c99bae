// A whole chip of a process's own devices: the transistor level with its fast cells.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "lpcircuit/status.h"

namespace lpcircuit {

enum class CellSet {
  automatic,  // The fast ones, unless the process, the topology or the accuracy rules them out.
  fast,       // Sized and trimmed, among the process's own resistors and capacitors.
  precise,    // Slow and of high gain, among ideal resistors and capacitors.
};

std::string_view to_string(CellSet cells);

struct ChipOptions {
  CellSet cells = CellSet::automatic;
  int trim_bits = 8;  // Each one more halves the offset that is left, and takes more links.
  // Twice the width halves the mismatch, at four times the resistors' area and capacitance. By
  // default, the narrowest that the process has.
  std::optional<double> resistor_width_metres = {};

  bool operator==(const ChipOptions&) const = default;
};

// What a chip has come out as, and where it runs.
struct ChipConditions {
  std::string corner = {};  // Empty for the one that it was designed at.
  double celsius = 25;
  double supply_share = 1;  // Of the process's own supply.

  auto operator<=>(const ChipConditions&) const = default;
};

// In square metres, before layout: docs/how-to/chip.md has the method.
struct ChipArea {
  double transistors = 0, resistors = 0, capacitors = 0, trim_links = 0;

  [[nodiscard]] double total() const { return transistors + resistors + capacitors + trim_links; }
};

// One that holds an input for too long to fit on the chip.
struct OutsideCapacitor {
  std::string pin = {}, other_pin = {};
  double farads = 0;
};

struct Chip {
  std::string subcircuit = {};  // Its name in the netlist.
  std::vector<std::string> pins = {};
  ChipArea area = {};
  std::vector<OutsideCapacitor> outside_capacitors = {};
  ChipConditions conditions = {};
  double power_watts = 0;  // From the supplies, as the sum of what its cells measure at rest.
  int trim_bits = 0;
  double trim_step_volts = 0;
  double resistor_width_metres = 0;
  bool is_resistor_mismatch_assumed = false;
};

// The same chip under other conditions.
struct CornerResult {
  ChipConditions conditions = {};
  Status status = Status::unsettled;
  double error = 0;  // The least accuracy at which it would be optimal.
  std::optional<double> settling_seconds = {}, power_watts = {};
  std::string message = {};  // If its cells do not work there.
};

}  // namespace lpcircuit
