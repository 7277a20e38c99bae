#include "spice/writer.h"

#include <cmath>

#include "base/append.h"
#include "base/ensure.h"
#include "base/utf8.h"
#include "spice/analysis.h"
#include "spice/chip_writer.h"
#include "spice/subcircuits.h"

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
  const std::string sum = fmt::format("({})+({})*{}", source.volts + 0.0, source.volts_per_unit,
                                      circuit.inputs[source.input].param);
  return source.limit_volts ? fmt::format("{{max(min({0},{1}),-{1})}}", sum, *source.limit_volts)
                            : fmt::format("{{{}}}", sum);
}

void write_inputs(const Circuit& circuit, std::string& text) {
  if (circuit.inputs.empty()) return;
  text += "\n* Live inputs, in the problem's own units\n";
  for (const Input& input : circuit.inputs)
    append(text, ".param {}={}\n", input.param, input.value);
}

// Versions of ngspice differ on the power of a negative number, so the text has none.
std::string expression_text(const Circuit& circuit, const Expression& expression) {
  using Kind = Expression::Kind;
  const auto text_of = [&](const Expression& own) { return expression_text(circuit, own); };
  const std::vector<std::string> operands = mapped(expression.operands(), text_of);
  const Kind kind = expression.kind();
  if (kind == Kind::constant) return fmt::format("({})", expression.number());
  if (kind == Kind::variable) return fmt::format("v({})", circuit.nodes[expression.index()]);
  if (kind == Kind::sum) return fmt::format("({})", fmt::join(operands, "+"));
  if (kind == Kind::product) return fmt::format("({})", fmt::join(operands, "*"));
  if (kind == Kind::exp) return fmt::format("exp({})", operands[0]);
  if (kind == Kind::log) return fmt::format("ln({})", operands[0]);
  if (kind == Kind::sin) return fmt::format("sin({})", operands[0]);
  if (kind == Kind::cos) return fmt::format("cos({})", operands[0]);
  const double size = std::abs(expression.number());
  std::string power = fmt::format("pow(abs({}),{})", operands[0], size);
  if (std::fmod(size, 2) == 1)
    power = size == 1 ? operands[0] : fmt::format("({0}*pow(abs({0}),{1}))", operands[0], size - 1);
  return expression.number() < 0 ? fmt::format("(1/{})", power) : power;
}

std::string formula_text(const Circuit& circuit, const Formula& formula, double factor = 1) {
  std::string text = fmt::format("({})", factor * formula.constant + 0.0);
  for (const auto& [node, weight] : formula.terms)
    append(text, "+({})*v({})", factor * weight, circuit.nodes[node]);
  if (!formula.nonlinear.is_zero())
    text += '+' + expression_text(circuit, factor * formula.nonlinear);
  return text;
}

// On a chip, the switches' clocks swing from rail to rail.
std::pair<double, double> clock_levels(const Deck& deck, Node clock) {
  const auto follows = [&](const auto& own) { return own.second.clock == clock; };
  if (!deck.makeup.has_twins() || std::ranges::none_of(devices_of<Switch>(deck.circuit), follows))
    return {0, clock_volts};
  return {-deck.parts.supply_volts / 2, deck.parts.supply_volts / 2};
}

void write_plant(const Deck& deck, std::string& text) {
  const Circuit& circuit = deck.circuit;
  const PlantModel& plant = deck.plant.value();
  const double farads = plant.longest_step_seconds;  // Keeps the currents near an ampere.
  for (const auto* links : {&plant.states, &plant.next_states}) {
    for (const auto& [node, slope, title, clock] : *links) {
      const std::string amps = formula_text(circuit, slope, farads);
      append(text, "\n{0}C{1} {1} 0 {2}\nB{1} 0 {1} I={3}\n", comment_line(title),
             circuit.nodes[node], farads,
             clock == ground
                 ? amps
                 : fmt::format("v({})/{}*({})", circuit.nodes[clock], clock_volts, amps));
    }
  }
  for (const PlantModel::Link& readout : plant.readouts) {
    append(text, "\n{0}B{1} {1} 0 V={2}\n", comment_line(readout.title),
           circuit.nodes[readout.node], formula_text(circuit, readout.formula));
  }
  for (const auto& [node, rise, width, period, title] : plant.clocks) {
    const double edge = width / 50;
    const auto [low, high] = clock_levels(deck, node);
    append(text, "\n{0}V{1} {1} 0 PULSE({7:g} {2:g} {3:.12g} {4:.6g} {4:.6g} {5:.6g} {6:.12g})\n",
           comment_line(title), circuit.nodes[node], high, std::max(rise - edge, 0.0), edge, width,
           period, low);
    if (low != 0) append(text, ".ic v({})={:g}\n", circuit.nodes[node], low);
  }
  for (const auto& [node, points, title] : plant.courses) {
    append(text, "\n{0}V{1} {1} 0 PWL(", comment_line(title), circuit.nodes[node]);
    for (size_t k = 0; k < points.size(); ++k) {
      if (k > 0) text += k % 4 == 0 ? "\n+ " : " ";
      append(text, "{:.12g} {}", points[k].first, points[k].second);
    }
    text += ")\n";
  }
}

void write_blocks(const Circuit& circuit, const std::vector<std::string>& titles,
                  std::string& text) {
  ensure(titles.size() >= circuit.blocks.size(), "a title for each block");
  std::vector<std::string> blocks(circuit.blocks.size());
  for (const Part& part : circuit.parts) blocks.at(part.block) += part_line(circuit, part) + '\n';
  for (size_t k = 0; k < blocks.size(); ++k) text += '\n' + comment_line(titles[k]) + blocks[k];
}

}  // namespace

std::string part_line(const Circuit& circuit, const Part& part) {
  const std::string name = instance_name(circuit, part);
  const auto head = [&](auto... pins) { return (name + ... + (' ' + circuit.nodes[pins])); };
  const Match line{
      [&](const Resistor& r) { return fmt::format("{} {}", head(r.a, r.b), r.ohms); },
      [&](const Capacitor& c) { return fmt::format("{} {}", head(c.a, c.b), c.farads); },
      [&](const Source& s) {
        if (s.input < 0 || !circuit.inputs[s.input].formula)
          return fmt::format("{} 0 {}", head(s.node), source_value(circuit, s));
        return fmt::format(
            "B{} 0 V=({})+{}", head(s.node).substr(1), s.volts + 0.0,
            formula_text(circuit, *circuit.inputs[s.input].formula, s.volts_per_unit));
      },
      [&](const OpAmp& a) {
        const std::string model =
            a.rectify == 0
                ? "opamp"
                : fmt::format("{}rectifier sign={}", a.rests_on_load ? "level_" : "", a.rectify);
        return head(a.plus, a.minus, a.out) + ' ' + model + offset_param(a.offset_volts);
      },
      [&](const IdealDiode& d) {
        return head(d.a, d.b, d.plus, d.minus) + " ideal_diode" + offset_param(d.offset_volts);
      },
      [&](const Dac& d) {
        return fmt::format("{} dac volts={} step={} gain_error={}{}", head(d.setting.node),
                           source_value(circuit, d.setting), d.step_volts, d.gain_error,
                           offset_param(d.offset_volts));
      },
      [&](const Adc& a) {
        return fmt::format("{} adc step={} gain_error={} seed={}{}", head(a.in), a.step_volts,
                           a.gain_error, a.seed, offset_param(a.offset_volts));
      },
      [&](const Leak& l) {
        return fmt::format("{} leak ohms={} setting={}", head(l.a, l.b), l.ohms, l.setting);
      },
      [&](const Switch& s) {
        return fmt::format("{} clocked_switch ron={} roff={} cgate={}", head(s.a, s.b, s.clock),
                           s.on_ohms, s.off_ohms, s.gate_farads);
      },
      [&](const Multiplier& m) {
        return fmt::format("{} multiplier unit={}{}", head(m.a, m.b, m.out), m.unit_volts,
                           offset_param(m.offset_volts));
      },
      [&](const Shaper& s) {
        return fmt::format("{} {} slope={} shift={} base={} span={}{}{}", head(s.in, s.out),
                           shape_names.at(static_cast<size_t>(s.shape)), s.slope, s.shift,
                           s.base_volts, s.span_volts,
                           s.exponent == 1 ? "" : fmt::format(" exponent={}", s.exponent),
                           offset_param(s.offset_volts));
      }};
  return std::visit(line, part.device);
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

std::string plant_text(const Deck& deck) {
  std::string text;
  write_plant(deck, text);
  text += "\n* The sensors\n";
  for (const auto& [k, source] : devices_of<Source>(deck.circuit)) {
    if (source.input >= 0) text += part_line(deck.circuit, deck.circuit.parts[k]) + '\n';
  }
  for (const auto& [node, volts] : deck.transient.precharges) {
    if (std::ranges::count(deck.plant->states, node, &PlantModel::Link::node) > 0)
      append(text, ".ic v({})={}\n", deck.circuit.nodes[node], volts);
  }
  return text;
}

std::string write_spice(const Deck& deck, const std::vector<std::string>& titles) {
  std::string text;
  deck.plant ? write_plant(deck, text) : write_inputs(deck.circuit, text);
  if (deck.makeup.has_twins()) return text + chip_text(deck, titles) + analysis_text(deck);
  write_blocks(deck.circuit, titles, text);
  text += '\n' + comment_line(fmt::format("Part set {}, at the {} level", deck.parts.name,
                                          to_string(deck.level)));
  text += deck.makeup.is_chip() ? deck.cells
                                : macromodel_text(deck.parts, deck.level, charge_weight(deck));
  text += further_models(deck.circuit, deck.parts, deck.level);
  return text + analysis_text(deck);
}

}  // namespace lpcircuit
