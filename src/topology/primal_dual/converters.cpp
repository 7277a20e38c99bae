#include "topology/primal_dual/converters.h"

#include <algorithm>
#include <cmath>

namespace lpcircuit {

ConverterBank::ConverterBank(const ScaledProblem& problem, SummerNetwork& summers,
                             const Electrics& electrics, int bits)
    : problem_(problem),
      summers_(summers),
      circuit_(summers.schematic.circuit),
      electrics_(electrics),
      full_count_(full_count(bits)) {}

Node ConverterBank::add_dac(int block, const Role& role, Source setting, double span_volts) {
  setting.node = circuit_.add_node(block, "_" + role.name);
  if (setting.input >= 0) {
    setting.limit_volts = span_volts;
  } else {
    setting.volts = std::clamp(setting.volts, -span_volts, span_volts);
  }
  circuit_.place(block, role, Dac{setting, span_volts / full_count_});
  return setting.node;
}

Summer ConverterBank::add_summer(int block, Channel channel, const Datum& datum, double factor) {
  std::vector<Addend> addends;
  for (const auto& [other, weight] : channel.terms)
    addends.push_back(summers_.addend(other, weight));
  const Source exact = datum_source(problem_, datum, ground, factor);
  const double constant = std::max(std::abs(factor) * datum.largest(), 1e-12);
  // A constant that always outweighs the other inputs holds the output at zero. It then sets the
  // node's scale, or else that idle node would be the slowest, and every round would wait for it.
  const double inputs = addends.empty()
                            ? constant
                            : std::max(total_weight(addends), std::abs(factor) * datum.least());
  // A weak DAC has little offset, and the leak magnifies offsets. It must still give the whole
  // constant, and outweigh the other inputs in a step of the usual size.
  channel.weight = std::clamp(constant, inputs / 4, inputs);
  channel.constant = exact.volts;
  channel.input = exact.input;
  channel.slope = exact.volts_per_unit;
  const Source first_round =
      datum_source(problem_, datum, ground, factor * electrics_.volts / channel.weight);
  addends.push_back(
      {"source", add_dac(block, "dac", first_round, electrics_.volts), channel.weight});

  const Summer summer = summers_.add_summer(block, addends, channel.sign);
  leak_siemens_[block] = first_leak * inputs * summer.unit_siemens;
  circuit_.place(block, "leak", Leak{summer.node, summer.out, 1 / leak_siemens_[block]});
  circuit_.place(block, "adc", Adc{summer.out, adc_range() * electrics_.volts / full_count_});
  channels_[block] = std::move(channel);
  return summer;
}

void ConverterBank::note_capacitor(int block, double farads) {
  slowest_seconds_ = std::max(slowest_seconds_, farads / leak_siemens_.at(block));
}

void ConverterBank::finish() {
  // A resting output is a divider between its load and the virtual grounds that it feeds.
  std::vector<double> fed_siemens(circuit_.nodes.size());
  for (const Part& part : circuit_.parts) {
    const auto* resistor = std::get_if<Resistor>(&part.device);
    if (resistor != nullptr && resistor->b != ground)
      fed_siemens[resistor->a] += 1 / resistor->ohms;
  }
  for (size_t k = 0, count = circuit_.parts.size(); k < count; ++k) {
    const Part part = circuit_.parts[k];
    if (auto* amp = std::get_if<OpAmp>(&circuit_.parts[k].device))
      amp->rests_on_load = amp->rectify != 0;
    if (part.role.purpose != Purpose::load) continue;
    const Node out = summers_.output(part.block);
    const double siemens = std::max(fed_siemens[out], electrics_.siemens);
    const Node level = add_dac(part.block, {"level", Purpose::rest_level}, {ground, 0},
                               electrics_.volts * (1 + fed_siemens[out] / siemens));
    circuit_.parts[k].device = Resistor{out, level, 1 / siemens};
  }

  std::map<int, int> index_of;
  for (const auto& [block, channel] : channels_) index_of.emplace(block, index_of.size());
  Schematic& schematic = summers_.schematic;
  for (auto& [block, channel] : channels_) {
    for (auto& [other, weight] : channel.terms) other = index_of.at(other);
    schematic.channels.push_back(std::move(channel));
  }
  // With the leaks, nothing decays more slowly than this, whichever rectifiers conduct.
  schematic.wait_seconds = 4 * slowest_seconds_;
  schematic.horizon_seconds = most_reads() * schematic.wait_seconds / least_leak_factor();
}

}  // namespace lpcircuit
