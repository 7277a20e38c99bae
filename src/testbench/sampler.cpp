#include "testbench/sampler.h"

#include <fmt/format.h>

#include <cmath>

#include "base/random.h"
#include "spice/text.h"
#include "spice/writer.h"

namespace lpcircuit {
namespace {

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

Sampler::Sampler(const Circuit& nominal, const Variation& variation, const PartSet& parts)
    : nominal_(nominal),
      converter_gain_error_(parts.converter_gain_error),
      converter_offset_volts_(parts.converter_offset_volts),
      distribution_(variation.distribution),
      seed_(variation.seed) {
  for (int k = 0; k < std::ssize(nominal.parts); ++k) {
    const std::string name = instance_name(nominal, nominal.parts[k]);
    const auto exception = variation.tolerances.find(name);
    const double width = std::visit(
        Match{[&](const Resistor&) {
                return exception == variation.tolerances.end()
                           ? variation.resistor_tolerance.value()
                           : exception->second;
              },
              [&](const Leak&) { return variation.resistor_tolerance.value(); },
              [&](const OpAmp&) { return variation.opamp_offset_volts.value(); },
              [&](const IdealDiode&) { return variation.comparator_offset_volts.value(); },
              [&](const Multiplier&) { return variation.opamp_offset_volts.value(); },
              [&](const Shaper&) { return variation.opamp_offset_volts.value(); },
              [](const auto&) { return 0.0; }},
        nominal.parts[k].device);
    Hash hash;
    hash.add(lower_case(name));
    const Device& device = nominal.parts[k].device;
    if (std::holds_alternative<Dac>(device) || std::holds_alternative<Adc>(device))
      converters_.push_back({k, 0, hash.value});
    if (width != 0) varied_.push_back({k, width, hash.value});
  }
}

void Sampler::deviate(int part, double error, Circuit& circuit) const {
  Device& device = circuit.parts[part].device = nominal_.parts[part].device;
  std::visit(Match{[&](Resistor& resistor) { resistor.ohms *= 1 + error; },
                   [&](Leak& leak) { leak.ohms *= 1 + error; },
                   [&](auto& active) {
                     if constexpr (requires { active.offset_volts; }) active.offset_volts += error;
                   }},
             device);
}

void Sampler::draw(long index, Circuit& circuit) const {
  const std::uint64_t sample = Random(Random(seed_).bits() + index).bits();
  const auto deviation = [&](Random& random) {
    return distribution_ == Distribution::uniform ? random.uniform() : random.gaussian();
  };
  for (const auto& [part, width, name] : varied_) {
    Random random(sample ^ name);
    const Device& device = nominal_.parts[part].device;
    const bool resistor =
        std::holds_alternative<Resistor>(device) || std::holds_alternative<Leak>(device);
    double error = 0;
    // Both tails are cut, so that resistors stay positive and keep their mean.
    do {
      error = width * deviation(random);
    } while (resistor && std::abs(error) >= 1);
    deviate(part, error, circuit);
  }
  for (const auto& [part, width, name] : converters_) {
    Random random(sample ^ name);
    std::visit(
        [&](auto& converter) {
          if constexpr (requires { converter.gain_error; }) {
            converter.gain_error += converter_gain_error_ * deviation(random);
            converter.offset_volts += converter_offset_volts_ * deviation(random);
          }
          if constexpr (requires { converter.seed; })
            converter.seed = static_cast<double>(random.bits() >> 40);
        },
        circuit.parts[part].device = nominal_.parts[part].device);
  }
}

}  // namespace lpcircuit
