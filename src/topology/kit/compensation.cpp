#include "topology/kit/compensation.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "circuit/loads.h"
#include "parts/part_parameters.h"

namespace lpcircuit {
namespace {

constexpr double least_margin = 40 * std::numbers::pi / 180;
constexpr double least_source_ohms = 50;

// What leads from each summing node back to its output at high frequencies.
struct Feedback {
  double siemens = 0;
  bool has_capacitor = false;
};

std::vector<Feedback> feedback_by_node(const Circuit& circuit) {
  std::vector<Node> output(circuit.nodes.size(), -1);
  for (const Part& part : circuit.parts) {
    if (const auto* amp = std::get_if<OpAmp>(&part.device)) output[amp->minus] = amp->out;
  }
  std::vector<Feedback> feedback(circuit.nodes.size());
  for (const Part& part : circuit.parts) {
    if (const auto* capacitor = std::get_if<Capacitor>(&part.device))
      feedback[capacitor->a].has_capacitor |= output[capacitor->a] == capacitor->b;
    const auto* resistor = std::get_if<Resistor>(&part.device);
    if (resistor != nullptr &&
        (output[resistor->a] == resistor->b || part.role.purpose == Purpose::damping))
      feedback[resistor->a].siemens += 1 / resistor->ohms;
  }
  return feedback;
}

// In radians, with a feedback resistor alone.
double phase_margin(const PartSet& parts, double feedback_siemens, double node_siemens,
                    double farads) {
  const double unity = bandwidth(parts) * feedback_siemens / node_siemens;
  const double lag = farads / node_siemens;
  const double crossover = unity * std::sqrt(2 / (1 + std::hypot(1.0, 2 * unity * lag)));
  return std::numbers::pi / 2 - std::atan(crossover * lag) -
         2 * std::atan(crossover * second_pole_seconds(parts));
}

}  // namespace

void compensate(Circuit& circuit, const PartSet& parts, std::span<const double> node_farads,
                double least_farads) {
  const std::vector<Feedback> feedback = feedback_by_node(circuit);
  const std::vector<double> siemens = siemens_by_node(circuit);
  const double least_noise_gain = bandwidth(parts) * second_pole_seconds(parts) /
                                  std::tan(std::numbers::pi / 4 - least_margin / 2);
  for (size_t k = 0, count = circuit.parts.size(); k < count; ++k) {
    const Part part = circuit.parts[k];
    const auto* amp = std::get_if<OpAmp>(&part.device);
    if (amp == nullptr || amp->plus != ground) continue;
    const auto [back, has_capacitor] = feedback[amp->minus];
    const double stray_farads = node_farads[amp->minus];
    if (least_noise_gain > 1) {
      const double back_ohms = has_capacitor || back == 0 ? 0 : 1 / back;
      // The snubber needs resistance to divide against, also where a capacitor or a rectifier's
      // clamp is all the feedback.
      double source_ohms = parts.output_ohms + (amp->rectify == 0 ? back_ohms : parts.diode_ohms);
      if (source_ohms < least_source_ohms && amp->rectify == 0) {
        const Node out = amp->out;
        const Node drive = circuit.add_node(circuit.nodes[out] + "_drive");
        std::get<OpAmp>(circuit.parts[k].device).out = drive;
        circuit.place(part.block, part.role.beside("_series", Purpose::output_series),
                      Resistor{drive, out, least_source_ohms});
        source_ohms += least_source_ohms;
      }
      const double ohms = std::max(source_ohms / (2 * least_noise_gain - 1), parts.lowest_ohms);
      const double noise_gain = 1 + std::max(source_ohms, back_ohms) / ohms;
      const Node middle = circuit.add_node(circuit.nodes[amp->minus] + "_snub");
      const Role snubber = part.role.beside("_snub", Purpose::rough);
      circuit.place(part.block, snubber, Resistor{amp->minus, middle, ohms});
      circuit.place(part.block, snubber,
                    Capacitor{middle, ground, 3 * noise_gain / (bandwidth(parts) * ohms)});
    } else if (back > 0 && !has_capacitor &&
               phase_margin(parts, back, siemens[amp->minus], stray_farads) < least_margin) {
      const double farads = std::sqrt(2 * stray_farads * back / bandwidth(parts));
      circuit.place(part.block, part.role.beside("_lead"),
                    Capacitor{amp->minus, amp->out, std::max(farads, least_farads)});
    }
  }
}

void balance_bias(Circuit& circuit, const PartSet& parts, const std::set<int>& blocks) {
  if (blocks.empty()) return;
  const std::vector<double> siemens = siemens_by_node(circuit);
  for (size_t k = 0, placed = circuit.parts.size(); k < placed; ++k) {
    const Part part = circuit.parts[k];
    const auto* amp = std::get_if<OpAmp>(&part.device);
    if (amp == nullptr || !blocks.contains(part.block)) continue;
    const double ohms = 1 / siemens[amp->minus];
    if (std::abs(parts.bias_amps) * ohms <= parts.opamp_offset_volts / 4)
      continue;  // The offset rules.
    const Node plus = circuit.add_node(circuit.nodes[amp->minus] + "_plus");
    std::get<OpAmp>(circuit.parts[k].device).plus = plus;
    circuit.place(part.block, part.role.beside("_balance"), Resistor{plus, ground, ohms});
  }
}

}  // namespace lpcircuit
