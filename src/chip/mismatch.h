// Each device's random error, by its area (Pelgrom and others, 1989), and the trim against it.
#pragma once

#include "chip/devices.h"

namespace lpcircuit {

// Standard deviations. A resistor's is relative.
double resistor_mismatch(const ChipKit& kit, double squares);
double untrimmed_offset_volts(const ChipKit& kit, const CellFigures& figures);

// The cell of that instance, with each device's error on the drawn chip.
Cell drawn_cell(const ChipKit& kit, Cell cell, const std::string& instance, const ChipDraw& draw);

// One ladder of resistors serves the whole chip. Links join one bulk of each input pair to any of
// its coarse taps, and the other to any of the fine ones that lie beside the middle. A laser leaves
// one link of each kind.
struct TrimLadder {
  explicit TrimLadder(const ChipKit& kit);

  int steps, fine_taps;
  double step_volts;  // With the process's own supply.

  struct Taps {
    int coarse, fine;  // In steps from the ladder's foot.
  };
  [[nodiscard]] Taps taps_for(int code) const;  // The code is their difference.
  [[nodiscard]] std::vector<int> all_taps() const;
  [[nodiscard]] int links() const { return steps / fine_taps + 1 + fine_taps; }
  // By how much one step moves an amplifier's offset.
  [[nodiscard]] double offset_step_volts(const CellFigures& figures) const;
  [[nodiscard]] double residual_volts(const ChipKit& kit) const;  // Its standard deviation.
};

struct Trim {
  int code;
  double offset_volts;  // What mismatch and trim add together, on the running chip.
};

// The tester reads the amplifier's summing node, and takes the step that is nearest to zero.
Trim trim_of(const ChipKit& kit, const Part& amplifier, const std::string& instance,
             const ChipDraw& draw);

}  // namespace lpcircuit
