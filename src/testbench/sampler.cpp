#include "testbench/sampler.h"

#include <fmt/format.h>

#include <cmath>

#include "spice/text.h"
#include "spice/writer.h"

namespace lpcircuit {
namespace {

// SplitMix64 (Steele, Lea and Flood, 2014). The standard library's distributions differ between
// implementations, and shards from different machines must agree.
class Random {
 public:
  explicit Random(std::uint64_t state) : state_(state) {}

  std::uint64_t bits() {
    std::uint64_t z = state_ += 0x9e3779b97f4a7c15;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    return z ^ z >> 31;
  }

  // In [-1, 1).
  double uniform() { return static_cast<double>(bits() >> 11) * 0x1p-52 - 1; }

  // Marsaglia's polar method.
  double gaussian() {
    while (true) {
      const double a = uniform();
      const double b = uniform();
      const double square = a * a + b * b;
      if (square > 0 && square < 1) return a * std::sqrt(-2 * std::log(square) / square);
    }
  }

 private:
  std::uint64_t state_;
};

void require_range(std::string_view option, double value, double limit) {
  if (value >= 0 && value < limit) return;
  throw InputError(DiagnosticCode::bad_option,
                   fmt::format("{} is {}, but must be zero or more{}", option, value,
                               std::isinf(limit) ? "" : ", and below 100%"));
}

}  // namespace

std::string_view to_string(Distribution distribution) {
  return distribution == Distribution::gaussian ? "gaussian" : "uniform";
}

Variation complete(Variation variation, const PartSet& parts) {
  const auto fill = [](std::optional<double>& value, double fallback) {
    return *(value = value.value_or(fallback));
  };
  require_range("--resistor-tolerance",
                fill(variation.resistor_tolerance, parts.resistor_tolerance), 1);
  require_range("--offset", fill(variation.opamp_offset_volts, parts.opamp_offset_volts), infinity);
  require_range("--offset", fill(variation.comparator_offset_volts, parts.comparator_offset_volts),
                infinity);
  for (const auto& [name, tolerance] : variation.tolerances) {
    require_range("the tolerance of " + name, tolerance, 1);
  }
  return variation;
}

Sampler::Sampler(const Circuit& nominal, const Variation& variation)
    : nominal_(nominal), distribution_(variation.distribution), seed_(variation.seed) {
  for (int k = 0; k < std::ssize(nominal.parts); ++k) {
    const std::string name = instance_name(nominal, nominal.parts[k]);
    const auto exception = variation.tolerances.find(name);
    const double width = std::visit(
        Match{[&](const Resistor&) {
                return exception == variation.tolerances.end()
                           ? variation.resistor_tolerance.value()
                           : exception->second;
              },
              [&](const OpAmp&) { return variation.opamp_offset_volts.value(); },
              [&](const IdealDiode&) { return variation.comparator_offset_volts.value(); },
              [&](const Multiplier&) { return variation.opamp_offset_volts.value(); },
              [&](const Shaper&) { return variation.opamp_offset_volts.value(); },
              [](const auto&) { return 0.0; }},
        nominal.parts[k].device);
    if (width == 0) continue;
    Hash hash;
    hash.add(lower_case(name));
    varied_.push_back({k, width, hash.value});
  }
}

void Sampler::deviate(int part, double error, Circuit& circuit) const {
  Device& device = circuit.parts[part].device = nominal_.parts[part].device;
  std::visit(Match{[&](Resistor& resistor) { resistor.ohms *= 1 + error; },
                   [&](auto& active) {
                     if constexpr (requires { active.offset_volts; }) active.offset_volts += error;
                   }},
             device);
}

void Sampler::draw(long index, Circuit& circuit) const {
  const std::uint64_t sample = Random(Random(seed_).bits() + index).bits();
  for (const auto& [part, width, name] : varied_) {
    Random random(sample ^ name);
    const bool resistor = std::holds_alternative<Resistor>(nominal_.parts[part].device);
    double error = 0;
    // Both tails are cut, so that resistors stay positive and keep their mean.
    do {
      error =
          width * (distribution_ == Distribution::uniform ? random.uniform() : random.gaussian());
    } while (resistor && std::abs(error) >= 1);
    deviate(part, error, circuit);
  }
}

}  // namespace lpcircuit
