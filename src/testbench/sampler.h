// Draws the part values of Monte-Carlo samples.
#pragma once

#include <cstdint>
#include <vector>

#include "base/random.h"
#include "circuit/circuit.h"
#include "lpcircuit/monte_carlo.h"

namespace lpcircuit {

// Fills the gaps from the part set. Throws InputError for a value out of range.
Variation complete(Variation variation, const PartSet& parts);

void require_temperature(double celsius);  // Throws InputError.

// A chip's cells are measured at one temperature: the end of a range that is further from 25 C.
inline double chip_celsius(std::pair<double, double> range) {
  return range.first + range.second < 50 ? range.first : range.second;
}

// With each part's typical drift from 25 C. Throws InputError for a temperature out of range.
Circuit at_temperature(Circuit circuit, const PartSet& parts, double celsius);

class Sampler {
 public:
  // Keeps the circuit. The variation must be complete. The converters' errors and the drifts are
  // the part set's. A chip's twins must be at the study's temperature already.
  Sampler(const Circuit& nominal, const Variation& variation, const PartSet& parts = {});

  struct Varied {
    int part;
    double width;        // Relative for a resistor, in volts for an offset.
    std::uint64_t name;  // Hashed. Draws follow it, so the order of a netlist's lines is no matter.
  };
  [[nodiscard]] const std::vector<Varied>& varied() const { return varied_; }

  // Gives `circuit`, a copy of the nominal one, the values of that sample.
  void draw(long index, Circuit& circuit) const;

  // Sets one part to its nominal value, changed by `error`.
  void deviate(int part, double error, Circuit& circuit) const;

 private:
  [[nodiscard]] double deviation(Random& random) const;
  [[nodiscard]] std::vector<double> first_deviations(std::uint64_t sample) const;
  void find_limits(double resistor_tolerance);
  void draw_drifts(std::uint64_t sample, Circuit& circuit) const;
  void draw_marked(std::uint64_t sample, Circuit& circuit) const;
  void draw_transistors(std::uint64_t sample, Circuit& circuit) const;

  const Circuit& nominal_;
  PartSet parts_;
  std::optional<std::pair<double, double>> celsius_;
  Distribution distribution_;
  std::uint64_t seed_;
  double mismatch_scale_ = 0;  // Of a chip's transistors.
  std::vector<Varied> varied_, converters_, drifting_;
  std::vector<Varied>
      marked_;  // A width is a limit, or for a rectifier, volts an ampere of leakage.
};

}  // namespace lpcircuit
