#include "circuit/shaper.h"

#include <algorithm>
#include <cmath>

namespace lpcircuit {
namespace {

// As in models/nonlinear.sub.
constexpr double least_argument = 1e-6;
constexpr double largest_exponent = 60;

ShaperResponse plain_shape(const Shaper& shaper, double x) {
  const double positive = std::max(x, least_argument);
  const double log_slope = x > least_argument ? 1 / x : 0;
  switch (shaper.shape) {
    case Shaper::Shape::sigmoid: {
      const double value = 1 / (1 + std::exp(-std::clamp(x, -largest_exponent, largest_exponent)));
      return {value, value * (1 - value)};
    }
    case Shaper::Shape::exponential: {
      const double value = std::exp(std::min(x, largest_exponent));
      return {value, x < largest_exponent ? value : 0};
    }
    case Shaper::Shape::logarithm:
      return {std::log(positive), log_slope};
    case Shaper::Shape::sine:
      return {std::sin(x), std::cos(x)};
    case Shaper::Shape::power:
      break;
  }
  const double value = std::pow(positive, shaper.exponent);
  return {value, value * shaper.exponent * log_slope};
}

}  // namespace

ShaperResponse respond(const Shaper& shaper, double input_volts) {
  const auto [value, slope] = plain_shape(shaper, shaper.slope * input_volts + shaper.shift);
  return {shaper.base_volts + shaper.span_volts * value, shaper.span_volts * slope * shaper.slope};
}

double lag_of(const Shaper& shaper) {
  if (shaper.shape != Shaper::Shape::sigmoid) return 1;
  return std::max(1.0, std::abs(shaper.slope * shaper.span_volts) / 4);
}

}  // namespace lpcircuit
