// Multipliers and shapers as equations, as in models/nonlinear.sub.
#pragma once

#include <span>
#include <variant>

#include "circuit/circuit.h"

namespace lpcircuit {

// A function of two nodes' voltages, and its slopes, at one point.
struct Tangent {
  double a = 0, b = 0;
  double volts = 0;
  double by_a = 0, by_b = 0;
  bool clipped = false;

  [[nodiscard]] double extended_to(double to_a, double to_b) const {
    return volts + by_a * (to_a - a) + by_b * (to_b - b);
  }
};

// A current of siemens * f(V(a), V(b)) into `out`.
struct Curve {
  std::variant<Multiplier, Shaper> device;
  Node a, b, out;
  double siemens;
  double rail_volts;
  int part;

  [[nodiscard]] Tangent at(std::span<const double> volts) const;
};

}  // namespace lpcircuit
