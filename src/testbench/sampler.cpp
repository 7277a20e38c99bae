#include "testbench/sampler.h"

#include <numbers>
#include <numeric>

#include "base/refuse.h"
#include "chip/mismatch.h"
#include "circuit/loads.h"
#include "parts/catalogue.h"
#include "parts/part_parameters.h"
#include "parts/ratings.h"
#include "spice/text.h"

namespace lpcircuit {
namespace {

// A resistor's marked tolerance comes with its first draw.
template <typename Own>
concept HasNoMarkedLimit =
    OneOf<Own, Resistor, IdealDiode, Multiplier, Shaper, Dac, Adc, Leak, Switch>;

void require_range(std::string_view option, double value, double limit) {
  if (value >= 0 && value < limit) return;
  refuse(Code::bad_option, "{} is {}, but must be zero or more{}", option, value,
         std::isinf(limit) ? "" : ", and below 100%");
}

void drift(Device& device, double resistor_share, double offset_volts) {
  std::visit(
      Match{
          [&](OneOf<Resistor, Leak> auto& own) { own.ohms *= 1 + resistor_share; },
          [&](OpAmp& amp) { amp.offset_volts += offset_volts; },
          [](OneOf<Capacitor, Source, IdealDiode, Multiplier, Shaper, Dac, Adc, Switch> auto&) {}},
      device);
}

}  // namespace

void require_temperature(double celsius) {
  if (celsius >= -200 && celsius <= 300) return;
  refuse(Code::bad_option, "--temperature is {}, but must be from -200 to 300 C", celsius);
}

Circuit at_temperature(Circuit circuit, const PartSet& parts, double celsius) {
  require_temperature(celsius);
  const double kelvins = celsius - rated_celsius;
  for (Part& part : circuit.parts) {
    drift(part.device, kelvins * parts.resistor_drift_per_kelvin,
          kelvins * parts.offset_volts_per_kelvin);
  }
  circuit.celsius = celsius;
  return circuit;
}

std::string_view to_string(Distribution distribution) {
  return distribution == Distribution::gaussian  ? "gaussian"
         : distribution == Distribution::uniform ? "uniform"
                                                 : "marked";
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
  for (const auto& [name, tolerance] : variation.tolerances)
    require_range("the tolerance of " + name, tolerance, 1);
  if (variation.celsius) {
    require_temperature(variation.celsius->first);
    require_temperature(variation.celsius->second);
  }
  return variation;
}

Sampler::Sampler(const Circuit& nominal, const Variation& variation, const PartSet& parts)
    : nominal_(nominal),
      parts_(parts),
      celsius_(parts.chip ? std::nullopt : variation.celsius),
      distribution_(variation.distribution),
      seed_(variation.seed) {
  const bool is_marked = distribution_ == Distribution::marked && !parts.chip;
  const double tolerance = variation.resistor_tolerance.value();
  const auto width_for = [&](double ohms) {
    if (!is_marked || tolerance == 0) return tolerance;
    return resistor_grade(ohms, tolerance).tolerance / std::numbers::sqrt3;
  };
  const ChipKit* kit = parts.chip.get();
  if (kit != nullptr) mismatch_scale_ = *variation.opamp_offset_volts / kit->untrimmed_offset_volts;
  // On a chip, the tolerance is that of a resistor of the matched area, and offsets are trimmed.
  const auto width_on_chip = [&](const Resistor& resistor, int strips) {
    const double metres = strips * strip_metres(*kit, resistor.ohms, strips);
    return tolerance * std::sqrt(matched_squares * kit->resistor_width_metres / metres);
  };
  const double offset_volts = kit == nullptr        ? *variation.opamp_offset_volts
                              : mismatch_scale_ > 0 ? TrimLadder(*kit).residual_volts(*kit)
                                                    : 0;
  for (int k = 0; k < std::ssize(nominal.parts); ++k) {
    const Part& part = nominal.parts[k];
    const std::string name = instance_name(nominal, part);
    const auto exception = variation.tolerances.find(name);
    const double width = std::visit(
        Match{[&](const Resistor& resistor) {
                if (exception != variation.tolerances.end())
                  return exception->second / (is_marked ? std::numbers::sqrt3 : 1);
                return kit != nullptr ? width_on_chip(resistor, part.units)
                                      : width_for(resistor.ohms);
              },
              [&](const Leak& leak) { return width_for(leak.ohms); },
              [&](const OneOf<OpAmp, Multiplier, Shaper> auto&) { return offset_volts; },
              [&](const IdealDiode&) { return variation.comparator_offset_volts.value(); },
              [](const OneOf<Capacitor, Source, Dac, Adc, Switch> auto&) { return 0.0; }},
        part.device);
    Hash hash;
    hash.add(lower_case(name));
    if (std::holds_alternative<Dac>(part.device) || std::holds_alternative<Adc>(part.device))
      converters_.push_back({k, 0, hash.value});
    if (celsius_) drifting_.push_back({k, width, hash.value});
    if (width != 0) varied_.push_back({k, width, hash.value});
    if (is_marked && !is_parasitic(nominal, part)) marked_.push_back({k, 0, hash.value});
  }
  if (is_marked) find_limits(tolerance);
}

// A diode's leakage into a summing node moves the output as an offset does that drives the same
// current through the node's resistors.
void Sampler::find_limits(double resistor_tolerance) {
  const std::vector<double> siemens = siemens_by_node(nominal_);
  const double most_volts = largest_of(nominal_.parts, [](const Part& part) {
    const auto* source = std::get_if<Source>(&part.device);
    return source != nullptr && source->input < 0 ? std::abs(source->volts) : 0;
  });
  const auto reference = voltage_reference(std::min(most_volts, 10.0), resistor_tolerance);
  for (Varied& own : marked_) {
    own.width = std::visit(
        Match{[](const Capacitor& capacitor) { return capacitor_tolerance(capacitor.farads); },
              [&](const Source& source) { return source.input < 0 ? reference->tolerance : 0; },
              [&](const OpAmp& amp) {
                return amp.rectify == 0 ? 0 : -amp.rectify / siemens[amp.minus];
              },
              [](const HasNoMarkedLimit auto&) { return 0.0; }},
        nominal_.parts[own.part].device);
  }
  std::erase_if(marked_, [](const Varied& own) { return own.width == 0; });
}

void Sampler::deviate(int part, double error, Circuit& circuit) const {
  if (const auto* resistor = std::get_if<Resistor>(&nominal_.parts[part].device)) {
    std::get<Resistor>(circuit.parts[part].device).ohms = resistor->ohms * (1 + error);
    return;
  }
  Device& device = circuit.parts[part].device = nominal_.parts[part].device;
  std::visit(Match{[&](Leak& leak) { leak.ohms *= 1 + error; },
                   [&](OneOf<OpAmp, IdealDiode, Multiplier, Shaper> auto& own) {
                     own.offset_volts += error;
                   },
                   [](OneOf<Resistor, Capacitor, Source, Dac, Adc, Switch> auto&) {}},
             device);
}

double Sampler::deviation(Random& random) const {
  if (distribution_ == Distribution::marked) return std::numbers::sqrt3 * random.uniform();
  return distribution_ == Distribution::uniform ? random.uniform() : random.gaussian();
}

// The first deviation() of each varied part's stream. A fifth of the polar method's tries fail, at
// which a processor would guess wrong, so all parts try together without a branch.
std::vector<double> Sampler::first_deviations(std::uint64_t sample) const {
  auto streams = mapped(varied_, [&](const Varied& own) { return Random(sample ^ own.name); });
  if (distribution_ != Distribution::gaussian)
    return mapped(streams, [&](Random own) { return deviation(own); });
  std::vector<Random::Polar> points(varied_.size());
  std::vector<int> open(varied_.size());
  std::iota(open.begin(), open.end(), 0);
  for (size_t failed = 0; !open.empty(); open.resize(std::exchange(failed, 0))) {
    for (const int k : open) {
      points[k] = streams[k].polar();
      open[failed] = k;
      failed += points[k].is_inside() ? 0 : 1;
    }
  }
  return mapped(points, &Random::Polar::gaussian);
}

// From streams of their own, so that a sample keeps its other draws.
void Sampler::draw_drifts(std::uint64_t sample, Circuit& circuit) const {
  constexpr std::uint64_t salt = 0x6b656c76696e;
  const std::uint64_t board = Random(sample ^ salt).bits();
  circuit.celsius = std::lerp(celsius_->first, celsius_->second, (Random(board).uniform() + 1) / 2);
  const double kelvins = *circuit.celsius - rated_celsius;
  const PartSet thick_film = with_thick_film(parts_);
  for (const auto& [part, width, name] : drifting_) {
    const bool is_thick =
        distribution_ == Distribution::marked && width >= plain_tolerance / std::numbers::sqrt3;
    const PartSet& film = is_thick ? thick_film : parts_;
    Random random(board ^ name);
    const double own = kelvins * deviation(random);
    const double share =
        kelvins * film.resistor_drift_per_kelvin + own * film.resistor_tracking_per_kelvin;
    drift(circuit.parts[part].device, std::max(share, -0.9), own * parts_.offset_volts_per_kelvin);
  }
}

// From streams of their own too. All constants come from one reference, and so move together.
void Sampler::draw_marked(std::uint64_t sample, Circuit& circuit) const {
  constexpr std::uint64_t salt = 0x6d61726b6564;
  const std::uint64_t board = Random(sample ^ salt).bits();
  const double leak_amps = diode_leakage_amps(parts_, circuit.celsius.value_or(rated_celsius));
  for (const Varied& own : marked_) {
    const double error = own.width * Random(board ^ own.name).uniform();
    std::visit(
        Match{[&](Capacitor& capacitor) { capacitor.farads *= 1 + error; },
              [&](Source& source) { source.volts *= 1 + own.width * Random(board).uniform(); },
              // From none to twice the typical.
              [&](OpAmp& amp) { amp.offset_volts += leak_amps * (own.width + error); },
              [](HasNoMarkedLimit auto&) {}},
        circuit.parts[own.part].device);
  }
}

// From streams of their own, one for each cell.
void Sampler::draw_transistors(std::uint64_t sample, Circuit& circuit) const {
  constexpr std::uint64_t salt = 0x70656c67726f6d;
  const ChipDraw& draw =
      circuit.draw.emplace(ChipDraw{Random(sample ^ salt).bits(), mismatch_scale_});
  for (Part& part : circuit.parts) {
    if (auto* amp = std::get_if<OpAmp>(&part.device))
      amp->offset_volts =
          trim_of(*parts_.chip, part, instance_name(circuit, part), draw).offset_volts;
  }
}

void Sampler::draw(long index, Circuit& circuit) const {
  const std::uint64_t sample = Random(Random(seed_).bits() + index).bits();
  for (const auto* parts : {&drifting_, &marked_}) {
    for (const Varied& own : *parts)
      circuit.parts[own.part].device = nominal_.parts[own.part].device;
  }
  const std::vector<double> deviations = first_deviations(sample);
  for (size_t k = 0; k < varied_.size(); ++k) {
    const auto& [part, width, name] = varied_[k];
    const Device& device = nominal_.parts[part].device;
    const bool resistor =
        std::holds_alternative<Resistor>(device) || std::holds_alternative<Leak>(device);
    double error = width * deviations[k];
    // Both tails are cut, so that resistors stay positive and keep their mean.
    for (Random random(sample ^ name); resistor && std::abs(error) >= 1;)
      error = width * deviation(random);
    deviate(part, error, circuit);
  }
  for (const auto& [part, width, name] : converters_) {
    Random random(sample ^ name);
    const auto vary = [&](auto& converter) {
      converter.gain_error += parts_.converter_gain_error * deviation(random);
      converter.offset_volts += parts_.converter_offset_volts * deviation(random);
    };
    Device& device = circuit.parts[part].device = nominal_.parts[part].device;
    if (auto* adc = std::get_if<Adc>(&device)) {
      vary(*adc);
      adc->seed = static_cast<double>(random.bits() >> 40);
    } else {
      vary(std::get<Dac>(device));
    }
  }
  if (celsius_) draw_drifts(sample, circuit);
  if (!marked_.empty()) draw_marked(sample, circuit);
  if (mismatch_scale_ > 0) draw_transistors(sample, circuit);
}

}  // namespace lpcircuit
