// Two's-complement words that saturate, as in models/array.v.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace lpcircuit::array {

struct FixedPoint {
  int bits;  // At most 32, so that a product fits.
  int fraction_bits;
  bool overflowed = false;

  [[nodiscard]] std::int64_t largest() const { return (std::int64_t{1} << (bits - 1)) - 1; }
  [[nodiscard]] double unit() const {
    return static_cast<double>(std::int64_t{1} << fraction_bits);
  }

  // The nearest word. A value beyond the range is no overflow here: that is how "no limit" is held.
  [[nodiscard]] std::int64_t word(double value) const {
    const auto most = static_cast<double>(largest());
    return std::llround(std::clamp(value * unit(), -most - 1, most));
  }
  [[nodiscard]] double value(std::int64_t word) const { return static_cast<double>(word) / unit(); }

  std::int64_t saturate(std::int64_t wide) {
    const std::int64_t held = std::clamp(wide, -largest() - 1, largest());
    overflowed |= held != wide;
    return held;
  }
  // Rounds halves up.
  std::int64_t multiply(std::int64_t a, std::int64_t b) {
    return saturate((a * b + (std::int64_t{1} << (fraction_bits - 1))) >> fraction_bits);
  }
  // Rounds toward zero. A divisor below the last bit counts as that.
  std::int64_t divide(std::int64_t a, std::int64_t b) {
    return saturate(a * (std::int64_t{1} << fraction_bits) / std::max<std::int64_t>(b, 1));
  }
};

}  // namespace lpcircuit::array
