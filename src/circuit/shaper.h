// A part whose output is a fixed function of its input.
#pragma once

#include <array>
#include <string_view>

namespace lpcircuit {

using Node = int;

// V(out) = base + span * f(slope * V(in) + shift).
struct Shaper {
  enum class Shape { sigmoid, exponential, logarithm, sine, power };
  Shape shape;
  Node in, out;
  double slope;  // Per volt.
  double shift;
  double base_volts, span_volts;
  double exponent = 1;  // Of a power.
  double offset_volts = 0;
  bool operator==(const Shaper&) const = default;
};

// The subcircuits' names, in the order of Shape.
inline constexpr std::array<std::string_view, 5> shape_names = {"sigmoid", "exponential",
                                                                "logarithm", "sine", "power"};

struct ShaperResponse {
  double volts;
  double gain;
};

// Without rails and offset.
ShaperResponse respond(const Shaper& shaper, double input_volts);

// In units of 1/bandwidth.
double lag_of(const Shaper& shaper);

}  // namespace lpcircuit
