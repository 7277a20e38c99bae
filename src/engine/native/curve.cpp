#include "engine/native/curve.h"

#include <cmath>

namespace lpcircuit {

Tangent Curve::at(std::span<const double> volts) const {
  Tangent tangent{volts[a], volts[b]};
  if (const auto* multiplier = std::get_if<Multiplier>(&device)) {
    tangent.by_a = tangent.b / multiplier->unit_volts;
    tangent.by_b = tangent.a / multiplier->unit_volts;
    tangent.volts = tangent.a * tangent.by_a;
  } else {
    const auto [value, slope] = respond(std::get<Shaper>(device), tangent.a);
    tangent.volts = value;
    tangent.by_a = slope;
  }
  if (std::abs(tangent.volts) <= rail_volts) return tangent;
  return {tangent.a, tangent.b, std::copysign(rail_volts, tangent.volts), 0, 0, true};
}

}  // namespace lpcircuit
