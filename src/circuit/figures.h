// The numbers of a part set, under the names that TOML files and netlists give them.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "lpcircuit/parts.h"

namespace lpcircuit {

struct Figure {
  std::string_view table;
  std::string_view key;
  std::string_view unit;
  double PartSet::*member;
  bool may_be_zero;
  bool in_models;  // The subcircuits read it from a .param.

  [[nodiscard]] std::string toml_name() const;   // opamp.gain
  [[nodiscard]] std::string param_name() const;  // opamp_gain
  // What is wrong with `value`, or nothing.
  [[nodiscard]] std::string fault(double value) const;
};

std::span<const Figure> figures();

// Throws InputError, naming the first figure that is out of range.
void validate(const PartSet& parts);

// The op-amp's unity-gain frequency, in rad/s.
double bandwidth(const PartSet& parts);

// `parts` as `level` models them: the ideal level has infinite gain, slew rate and rails.
PartSet at_level(PartSet parts, Level level);

}  // namespace lpcircuit
