#include "board/assembly/connectors.h"

#include <fmt/format.h>

#include "circuit/loads.h"
#include "lpcircuit/quantity.h"

namespace lpcircuit::board {
namespace {

Header input_header_of(const Design& design, const std::vector<std::string>& feeds,
                       const std::vector<LiveInput>& ranges) {
  const Circuit& circuit = testbench_of(design).deck.circuit;
  Header header{"Inputs"};
  for (const auto& [k, source] : devices_of<Source>(circuit)) {
    const auto& [node, volts, input, volts_per_unit, limit] = source;
    if (input < 0) continue;
    header.terminals.push_back(
        {node,
         fmt::format(
             "V = {}{:.6g} * ({}), for {:.4g} to {:.4g}, into {}. {}",
             volts == 0 ? "" : fmt::format("{:.6g} + ", volts), volts_per_unit,
             feeds.empty() ? design.inputs[input].meaning : feeds[input], ranges[input].low,
             ranges[input].high, format_quantity(load_ohms(circuit, node), "ohm"),
             limit ? fmt::format("Clamp V to +-{:.4g} V", *limit) : "It needs no clamp there"),
         circuit.volts(source)});
  }
  return header;
}

Header output_header_of(const Design& design, const ControllerCircuit& controller) {
  const std::vector<Meter>& x = testbench_of(design).x;
  Header header{"Outputs"};
  const auto add = [&](size_t column, const std::string& name) {
    for (const auto& [node, weight] : x[column].taps) {
      const std::string meaning = fmt::format("{} = {:.6g} * V", name, weight);
      header.terminals.push_back({.net = node, .meaning = meaning, .kind = Terminal::Kind::output});
    }
  };
  for (size_t k = 0; k < controller.outputs.size(); ++k)
    add(controller.outputs[k], controller.output_names[k]);
  for (size_t j = 0; j < x.size() && controller.outputs.empty(); ++j)
    add(j, design.problem.columns[j].name);
  return header;
}

std::vector<Header> converter_headers(const Design& design) {
  std::vector<Header> headers = {{"Source DACs"}, {"Level DACs"}, {"ADCs"}};
  const std::vector<ConverterChannel> channels = converter_channels(design);
  for (size_t k = 0; k < channels.size(); ++k) {
    const auto meaning = [&](const Converter& converter, const char* kind) {
      return fmt::format("Channel {}, {}: +-{:.6g} V at +-{} counts", k, kind, converter.full_volts,
                         full_count(design.options.converter_bits));
    };
    const auto& [source, level, reading] = channels[k];
    headers[0].terminals.push_back({source.node, meaning(source, "source"), source.volts});
    if (level.node != ground)
      headers[1].terminals.push_back({level.node, meaning(level, "level"), level.volts});
    headers[2].terminals.push_back(
        {reading.node, meaning(reading, "reading"), std::nullopt, Terminal::Kind::output});
  }
  return headers;
}

}  // namespace

std::vector<ConverterChannel> converter_channels(const Design& design) {
  const Deck& deck = testbench_of(design).deck;
  const double count = full_count(design.options.converter_bits);
  std::map<int, ConverterChannel> by_block;
  for (const Part& part : deck.circuit.parts) {
    if (const auto* dac = std::get_if<Dac>(&part.device)) {
      ConverterChannel& channel = by_block[part.block];
      (part.role.purpose == Purpose::rest_level ? channel.level : channel.source) = {
          dac->setting.node, count * dac->step_volts, deck.circuit.volts(*dac)};
    }
    if (const auto* adc = std::get_if<Adc>(&part.device))
      by_block[part.block].reading = {adc->in, count * adc->step_volts};
  }
  std::map<Node, ConverterChannel> by_probe;
  for (const auto& [block, channel] : by_block) by_probe[channel.reading.node] = channel;
  std::vector<ConverterChannel> channels;
  for (size_t k = 0; k < testbench_of(design).equations.channels.size(); ++k)
    channels.push_back(by_probe[deck.transient.probes[k]]);
  return channels;
}

double load_ohms(const Circuit& circuit, Node source) {
  const std::vector<double> by_node = siemens_by_node(circuit);
  const std::map<Node, Resistor> joints = seconds_of_pairs(circuit);
  double siemens = 0;
  for (const auto& [k, resistor] : devices_of<Resistor>(circuit)) {
    const auto [a, b, ohms] = resistor;
    if (a != source && b != source) continue;
    const Node other = a == source ? b : a;
    siemens += 1 / (ohms + (joints.contains(other) ? 1 / (by_node[other] - 1 / ohms) : 0));
  }
  return 1 / siemens;
}

std::vector<Node> test_points_of(const Deck& deck) {
  std::vector<Node> nodes = deck.transient.probes;
  for (const Part& part : deck.circuit.parts) {
    const auto* amp = std::get_if<OpAmp>(&part.device);
    if (amp != nullptr && deck.circuit.blocks[part.block].id.kind == BlockId::Kind::reference)
      nodes.push_back(amp->out);
  }
  return nodes;
}

Fittings fittings_of(const Design& design, const ControllerCircuit& controller,
                     const std::vector<LiveInput>& ranges) {
  // With converters, the digital side takes the inputs and holds the answer.
  return {is_refined(design)
              ? converter_headers(design)
              : std::vector{input_header_of(design, controller.feeds,
                                            ranges.empty() ? design.options.inputs : ranges),
                            output_header_of(design, controller)},
          test_points_of(testbench_of(design).deck)};
}

}  // namespace lpcircuit::board
