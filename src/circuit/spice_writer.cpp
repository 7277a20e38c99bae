#include "circuit/spice_writer.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "base/utf8.h"
#include "circuit/figures.h"
#include "circuit/subcircuits.h"

namespace lpcircuit {
namespace {

// Not so controls, line ends, marks that turn the text around, and what ngspice calls bad UTF-8.
bool is_legible(char32_t code) {
  const auto within = [&](char32_t first, char32_t last) { return code >= first && code <= last; };
  return code >= ' ' && !within(0x7f, 0x9f) && !within(0x2028, 0x202e) && !within(0x2066, 0x2069) &&
         !within(0xfffe, 0xffff);
}

std::string offset_param(double volts) {
  return volts == 0 ? "" : fmt::format(" offset={}", volts);
}

std::string source_value(const Circuit& circuit, const Source& source) {
  if (source.input < 0) return fmt::format("{}", source.volts);
  return fmt::format("{{({})+({})*{}}}", source.volts + 0.0, source.volts_per_unit,
                     circuit.inputs[source.input].param);
}

void write_inputs(const Circuit& circuit, std::string& text) {
  if (circuit.inputs.empty()) return;
  text += "\n* Live inputs, in the problem's own units\n";
  for (const Input& input : circuit.inputs) {
    text += fmt::format(".param {}={}\n", input.param, input.value);
  }
}

std::string formula_text(const Circuit& circuit, const Formula& formula, double factor = 1) {
  std::string text = fmt::format("({})", factor * formula.constant + 0.0);
  for (const auto& [node, weight] : formula.terms)
    text += fmt::format("+({})*v({})", factor * weight, circuit.nodes[node]);
  return text;
}

void write_surroundings(const Circuit& circuit, const Surroundings& surroundings,
                        std::string& text) {
  const double farads = surroundings.longest_step_seconds;  // Keeps the currents near an ampere.
  for (const auto& [node, slope, title] : surroundings.states) {
    text += fmt::format("\n{0}C{1} {1} 0 {2}\nB{1} 0 {1} I={3}\n", comment_line(title),
                        circuit.nodes[node], farads, formula_text(circuit, slope, farads));
  }
  for (const auto& [node, value, title] : surroundings.readouts) {
    text += fmt::format("\n{0}B{1} {1} 0 V={2}\n", comment_line(title), circuit.nodes[node],
                        formula_text(circuit, value));
  }
  for (const auto& [node, points, title] : surroundings.courses) {
    text += fmt::format("\n{0}V{1} {1} 0 PWL(", comment_line(title), circuit.nodes[node]);
    for (size_t k = 0; k < points.size(); ++k) {
      text += fmt::format("{}{:.12g} {}",
                          k == 0       ? ""
                          : k % 4 == 0 ? "\n+ "
                                       : " ",
                          points[k].first, points[k].second);
    }
    text += ")\n";
  }
}

void write_blocks(const Circuit& circuit, const std::vector<std::string>& titles,
                  std::string& text) {
  std::vector<int> order(circuit.parts.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int index) { return circuit.parts[index].block; });

  auto next = order.begin();
  for (int block = 0; block < std::ssize(circuit.blocks); ++block) {
    text += '\n' + comment_line(titles[block]);
    for (; next != order.end() && circuit.parts[*next].block == block; ++next) {
      text += part_line(circuit, circuit.parts[*next]);
      text += '\n';
    }
  }
}

void write_models(const Bench& bench, std::string& text) {
  text += '\n' + comment_line(fmt::format("Part set {}, at the {} level", bench.parts.name,
                                          to_string(bench.level)));
  text +=
      bench.level == Level::transistor ? bench.cells : macromodel_text(bench.parts, bench.level);
  if (has_nonlinear_parts(bench.circuit)) text += nonlinear_text(bench.level);
}

// ngspice limits each capacitor's error relative to its own charge, or to this floor. The floor
// keeps it from resolving capacitors that are nearly empty, or too small to matter.
double charge_floor(const Bench& bench) {
  std::vector<double> farads;
  for (const Part& part : bench.circuit.parts) {
    const auto* capacitor = std::get_if<Capacitor>(&part.device);
    if (capacitor != nullptr && capacitor->b != ground) farads.push_back(capacitor->farads);
  }
  const double opamp_siemens = 1e-5 / bench.parts.output_ohms;  // As in the models.
  const double typical =
      farads.empty() ? opamp_siemens / bandwidth(bench.parts) : std::ranges::min(farads);
  return typical * bench.transient.signal_volts;
}

void write_analysis(const Bench& bench, std::string& text) {
  const Transient& transient = bench.transient;
  text += bench.surroundings ? "\n* The loop, from power-on\n"
                             : "\n* From power-on until well after the circuit has settled\n";
  // Final voltages need no tight steps, but the settling time does. Small circuits can afford more.
  const double step_tolerance =
      bench.surroundings ? 2 : std::clamp(count_parts(bench.circuit).opamps / 1000.0, 0.01, 0.3);
  text += fmt::format(".options method=gear trtol={:.2g} vntol={:.3g} abstol=1e-11 chgtol={:.3g}\n",
                      step_tolerance, 1e-6 * transient.signal_volts, charge_floor(bench));
  for (const auto& [node, volts] : transient.precharges) {
    text += fmt::format(".ic v({})={}\n", bench.circuit.nodes[node], volts);
  }
  constexpr size_t nodes_a_line = 8;
  const std::vector<Node> saved =
      bench.surroundings ? bench.surroundings->logged() : transient.probes;
  for (size_t i = 0; i < saved.size(); ++i) {
    if (i % nodes_a_line == 0) text += ".save";
    text += fmt::format(" v({})", bench.circuit.nodes[saved[i]]);
    if ((i + 1) % nodes_a_line == 0 || i + 1 == saved.size()) text += '\n';
  }
  const double stop = transient.stop_seconds;
  double longest = stop / 20;
  // ngspice gives up on a step below 1e-11 of the longest, and a switch needs very short ones.
  const auto is_switch = [](const Part& part) {
    return std::holds_alternative<IdealDiode>(part.device);
  };
  if (bench.surroundings) {
    longest = bench.surroundings->longest_step_seconds;
  } else if (std::ranges::any_of(bench.circuit.parts, is_switch)) {
    longest = std::clamp(1e5 / bandwidth(bench.parts), stop / 2000, longest);
  }
  text += fmt::format(".tran {:.3g} {} 0 {:.3g} uic\n",
                      std::min(10 / bandwidth(bench.parts), stop / 100), stop, longest);
}

}  // namespace

std::string instance_name(const Circuit& circuit, const Part& part) {
  constexpr std::string_view letters = "RCVXXXX";  // In the order of Device.
  return fmt::format("{}{}{}{}", letters[part.device.index()], circuit.blocks[part.block].id,
                     part.role.empty() ? "" : "_", part.role);
}

std::string part_line(const Circuit& circuit, const Part& part) {
  const std::string name = instance_name(circuit, part);
  const std::vector<std::string>& node = circuit.nodes;
  return std::visit(
      Match{[&](const Resistor& r) {
              return fmt::format("{} {} {} {}", name, node[r.a], node[r.b], r.ohms);
            },
            [&](const Capacitor& c) {
              return fmt::format("{} {} {} {}", name, node[c.a], node[c.b], c.farads);
            },
            [&](const Source& s) {
              if (s.input >= 0 && circuit.inputs[s.input].formula) {
                return fmt::format(
                    "B{} {} 0 V=({})+{}", name.substr(1), node[s.node], s.volts + 0.0,
                    formula_text(circuit, *circuit.inputs[s.input].formula, s.volts_per_unit));
              }
              return fmt::format("{} {} 0 {}", name, node[s.node], source_value(circuit, s));
            },
            [&](const OpAmp& a) {
              return fmt::format(
                  "{} {} {} {} {}{}", name, node[a.plus], node[a.minus], node[a.out],
                  a.rectify == 0 ? "opamp" : fmt::format("rectifier sign={}", a.rectify),
                  offset_param(a.offset_volts));
            },
            [&](const IdealDiode& d) {
              return fmt::format("{} {} {} {} {} ideal_diode{}", name, node[d.a], node[d.b],
                                 node[d.plus], node[d.minus], offset_param(d.offset_volts));
            },
            [&](const Multiplier& m) {
              return fmt::format("{} {} {} {} multiplier unit={}{}", name, node[m.a], node[m.b],
                                 node[m.out], m.unit_volts, offset_param(m.offset_volts));
            },
            [&](const Shaper& s) {
              return fmt::format("{} {} {} {} slope={} shift={} base={} span={}{}{}", name,
                                 node[s.in], node[s.out],
                                 shape_names.at(static_cast<size_t>(s.shape)), s.slope, s.shift,
                                 s.base_volts, s.span_volts,
                                 s.exponent == 1 ? "" : fmt::format(" exponent={}", s.exponent),
                                 offset_param(s.offset_volts));
            }},
      part.device);
}

std::string comment_line(std::string_view text) {
  std::string line = "* ";
  while (!text.empty()) {
    const auto [code, length] = utf8::first_character(text);
    line += utf8::space_length(text) > 0 ? " " : is_legible(code) ? text.substr(0, length) : "?";
    text.remove_prefix(std::max<size_t>(length, 1));
  }
  // Backslashes at the end would pull the next line into the comment.
  const size_t last = line.find_last_not_of(' ');
  if (line[last] == '\\') line += '.';
  return line + '\n';
}

std::string write_spice(const Bench& bench, const std::vector<std::string>& titles) {
  std::string text;
  if (bench.surroundings) {
    write_surroundings(bench.circuit, *bench.surroundings, text);
  } else {
    write_inputs(bench.circuit, text);
  }
  write_blocks(bench.circuit, titles, text);
  write_models(bench, text);
  write_analysis(bench, text);
  return text;
}

}  // namespace lpcircuit
