#include "topology/kit/schematic.h"

#include <fmt/format.h>

#include <numbers>

#include "base/ensure.h"
#include "chip/devices.h"
#include "chip/fitting.h"
#include "circuit/loads.h"
#include "circuit/resistor_range.h"
#include "circuit/series.h"
#include "parts/part_parameters.h"
#include "problem/evaluate.h"
#include "topology/kit/ids.h"

namespace lpcircuit {
namespace {

// The slowest mode is an integrator that leaks through finite gain. The caps are in units of
// 1/bandwidth.
double natural_horizon(const Schematic& schematic, const PartSet& modelled) {
  if (schematic.horizon_seconds > 0) return schematic.horizon_seconds;
  const double leak_seconds = modelled.gain * (schematic.longest_seconds + 1 / bandwidth(modelled));
  return std::min(30 * leak_seconds,
                  (std::isinf(modelled.gain) ? 4e11 : 4e9) / bandwidth(modelled));
}

Equations equations_of(std::vector<Channel> channels, const ScaledProblem& scaled,
                       const Problem& problem) {
  if (channels.empty()) return {};
  std::vector<double> fixed = mapped(problem.columns, &Column::lower);
  for (const Variable& variable : scaled.variables) fixed[variable.column] = 0;
  return {std::move(channels), static_cast<int>(scaled.variables.size()), scaled.objective_scale,
          objective_at(problem, fixed).total, largest_magnitude(fixed)};
}

// For the stability of each inverting amplifier's own loop.
constexpr double least_margin = 40 * std::numbers::pi / 180;
constexpr double least_source_ohms = 50;

// What leads from each summing node back to its output at high frequencies.
struct Feedback {
  double siemens = 0;
  bool has_capacitor = false;
};

std::vector<Feedback> feedback_by_node(const Circuit& circuit) {
  std::vector<Node> output(circuit.nodes.size(), -1);
  for (const auto& [k, amp] : devices_of<OpAmp>(circuit)) output[amp.minus] = amp.out;
  std::vector<Feedback> feedback(circuit.nodes.size());
  for (const auto& [k, capacitor] : devices_of<Capacitor>(circuit))
    feedback[capacitor.a].has_capacitor |= output[capacitor.a] == capacitor.b;
  for (const auto& [k, resistor] : devices_of<Resistor>(circuit)) {
    if (output[resistor.a] == resistor.b || circuit.parts[k].role.purpose == Purpose::damping)
      feedback[resistor.a].siemens += 1 / resistor.ohms;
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

// An amplifier whose feedback resistor lags too much behind the capacitance at its input gets a
// capacitor across it. An op-amp that cannot take full feedback gets a resistor and a capacitor
// from its input to ground instead, which lower its loop gain at high frequencies only.
void compensate(Circuit& circuit, const PartSet& parts, std::span<const double> node_farads,
                double least_farads) {
  const std::vector<Feedback> feedback = feedback_by_node(circuit);
  const std::vector<double> siemens = siemens_by_node(circuit);
  const double least_noise_gain = bandwidth(parts) * second_pole_seconds(parts) /
                                  std::tan(std::numbers::pi / 4 - least_margin / 2);
  for (const auto& [k, amp] : devices_of<OpAmp>(circuit)) {
    if (amp.plus != ground) continue;
    const Part part = circuit.parts[k];
    const auto [back, has_capacitor] = feedback[amp.minus];
    const double stray_farads = node_farads[amp.minus];
    if (least_noise_gain > 1) {
      const double back_ohms = has_capacitor || back == 0 ? 0 : 1 / back;
      // The snubber needs resistance to divide against, also where a capacitor or a rectifier's
      // clamp is all the feedback.
      double source_ohms = parts.output_ohms + (amp.rectify == 0 ? back_ohms : parts.diode_ohms);
      if (source_ohms < least_source_ohms && amp.rectify == 0) {
        const Node drive = circuit.add_node(circuit.nodes[amp.out] + "_drive");
        std::get<OpAmp>(circuit.parts[k].device).out = drive;
        circuit.place(part.block, part.role.beside("_series", Purpose::output_series),
                      Resistor{drive, amp.out, least_source_ohms});
        source_ohms += least_source_ohms;
      }
      const double ohms = std::max(source_ohms / (2 * least_noise_gain - 1), parts.lowest_ohms);
      const double noise_gain = 1 + std::max(source_ohms, back_ohms) / ohms;
      const Node middle = circuit.add_node(circuit.nodes[amp.minus] + "_snub");
      const Role snubber = part.role.beside("_snub", Purpose::rough);
      circuit.place(part.block, snubber, Resistor{amp.minus, middle, ohms});
      circuit.place(part.block, snubber,
                    Capacitor{middle, ground, 3 * noise_gain / (bandwidth(parts) * ohms)});
    } else if (back > 0 && !has_capacitor &&
               phase_margin(parts, back, siemens[amp.minus], stray_farads) < least_margin) {
      const double farads = std::sqrt(2 * stray_farads * back / bandwidth(parts));
      circuit.place(part.block, part.role.beside("_lead"),
                    Capacitor{amp.minus, amp.out, std::max(farads, least_farads)});
    }
  }
}

// Gives each op-amp of these blocks the same resistance at both inputs, so that their bias currents
// cancel.
void balance_bias(Circuit& circuit, const PartSet& parts, const std::set<int>& blocks) {
  if (blocks.empty()) return;
  const std::vector<double> siemens = siemens_by_node(circuit);
  for (const auto& [k, amp] : devices_of<OpAmp>(circuit)) {
    const Part part = circuit.parts[k];
    if (!blocks.contains(part.block)) continue;
    const double ohms = 1 / siemens[amp.minus];
    // Below this, the offset rules.
    if (std::abs(parts.bias_amps) * ohms <= parts.opamp_offset_volts / 4) continue;
    const Node plus = circuit.add_node(circuit.nodes[amp.minus] + "_plus");
    std::get<OpAmp>(circuit.parts[k].device).plus = plus;
    circuit.place(part.block, part.role.beside("_balance"), Resistor{plus, ground, ohms});
  }
}

// Returns how many terms were too small for any resistor.
int build_of_parts(Schematic& schematic, const CompileOptions& options) {
  Circuit& circuit = schematic.circuit;
  const PartSet modelled = at_level(options.parts, options.level);
  const int dropped =
      replace_large_resistors(circuit, options.parts, options.series, options.accuracy / 1000);
  const double each_farads = schematic.is_dense ? resistor_end_farads(modelled) : 0;
  if (needs_full_model(modelled)) {
    const std::vector<double> farads = mapped(resistors_by_node(circuit), [&](int resistors) {
      return node_farads(modelled) + each_farads * resistors;
    });
    compensate(circuit, modelled, farads, /*least_farads=*/1e-12);
  }
  balance_bias(circuit, modelled, schematic.balanced_blocks);
  round_resistors(circuit, options.series, options.pairs, options.parts.lowest_ohms);
  add_parasitics(circuit, modelled.parasitic_farads, each_farads);
  return dropped;
}

void build_on_chip(Circuit& circuit, const PartSet& twins, double volts) {
  fit_to_chip(circuit, *twins.chip);
  size_devices(circuit, *twins.chip, volts);
  std::vector<double> farads(circuit.nodes.size(), twins.input_farads);
  for (const auto& [k, stray] : devices_of<Capacitor>(circuit)) {
    if (is_parasitic(circuit, circuit.parts[k])) farads[stray.a] += stray.farads;
  }
  compensate(circuit, twins, farads, least_chip_farads(*twins.chip));
}

}  // namespace

double Side::one_norm() const {
  return sum_of(terms, [](const Term& term) { return std::abs(term.coefficient); });
}

// Past three times full scale, a limit is out of the variables' reach whatever its value.
double Side::stop() const {
  const bool has_own_source = rhs.is_live() && !rhs.is_shared;
  return has_own_source && relation != Relation::equal && nonlinear.is_zero() ? 3 * one_norm()
                                                                              : infinity;
}

// The floor keeps a range of next to nothing from asking for a huge resistor.
double Side::reach() const {
  return std::clamp(rhs.largest(), rhs.is_live() ? one_norm() / 16 : 0, stop());
}

const char* Side::kind() const {
  return relation == Relation::equal     ? "an equality"
         : relation == Relation::at_most ? "an upper limit"
                                         : "a lower limit";
}

std::vector<Side> row_sides(const ScaledProblem& problem) {
  std::vector<Side> sides;
  for (int i = 0; i < std::ssize(problem.constraints); ++i) {
    const Constraint& row = problem.constraints[i];
    const BlockId id = constraint_id(problem, i);
    const bool ranged = !row.is_equality() && std::isfinite(row.lower) && std::isfinite(row.upper);
    const auto add = [&](Relation relation, const Datum& rhs) {
      sides.push_back({ranged ? id.at(bound_of(relation)) : id, row.terms, relation, rhs,
                       row.multiplier_range, i, row.nonlinear});
    };
    if (row.is_equality()) {
      add(Relation::equal, problem.lower(row));
      continue;
    }
    if (std::isfinite(row.lower)) add(Relation::at_least, problem.lower(row));
    if (std::isfinite(row.upper)) add(Relation::at_most, problem.upper(row));
  }
  return sides;
}

std::vector<Side> all_sides(const ScaledProblem& problem) {
  std::vector<Side> sides = row_sides(problem);
  for (int j = 0; j < std::ssize(problem.variables); ++j) {
    const Variable& own = problem.variables[j];
    const auto add = [&](Relation relation, const Datum& rhs) {
      const BlockId id = variable_id(problem, j).at(bound_of(relation));
      sides.push_back({id, {{j, 1}}, relation, rhs, own.multiplier_range});
    };
    if (!std::isinf(own.lower)) add(Relation::at_least, problem.lower(own));
    if (!std::isinf(own.upper)) add(Relation::at_most, problem.upper(own));
  }
  return sides;
}

void Schematic::read_multiplier(const Side& side, Node node, double at_full_scale) {
  amplifiers.push_back(node);
  if (side.constraint >= 0) multipliers[side.constraint].push_back({node, at_full_scale / volts});
}

Schematic start_schematic(const ScaledProblem& problem, double volts) {
  Schematic schematic{.volts = volts};
  Circuit& circuit = schematic.circuit;
  for (int j = 0; j < std::ssize(problem.variables); ++j) {
    circuit.add_block(variable_id(problem, j), "");
    schematic.variables.push_back(problem.variables[j].is_read ? circuit.add_node(j, "") : ground);
  }
  for (const InputRange& input : problem.inputs) {
    const std::string_view kind = input.is_shared() ? "signal" : input.place().kind_name();
    circuit.inputs.push_back({fmt::format("{}{}", kind, circuit.inputs.size() + 1), input.nominal});
  }
  schematic.multipliers.resize(problem.constraints.size());
  return schematic;
}

Source datum_source(const ScaledProblem& problem, const Datum& datum, Node node,
                    double volts_per_unit) {
  if (!datum.is_live()) return {node, volts_per_unit * datum.value};
  ensure(!datum.is_shared, "a number that follows one input alone");
  const auto [input, slope] = datum.slopes.front();
  return {node, volts_per_unit * problem.value_at_zero(datum) + 0.0, input, volts_per_unit * slope};
}

double cost_reach(const ScaledProblem& problem, int variable) {
  const Variable& own = problem.variables[variable];
  const Datum cost = problem.cost(own);
  return std::max(cost.largest(), cost.is_live() ? std::min(own.multiplier_range, 1.0) / 256 : 0);
}

Testbench make_testbench(Schematic schematic, const ScaledProblem& scaled, const Problem& problem,
                         const CompileOptions& options) {
  Testbench testbench{.dual_step = schematic.dual_step,
                      .equations = equations_of(std::move(schematic.channels), scaled, problem),
                      .wait_seconds = schematic.wait_seconds};
  const PartSet modelled = at_level(options.parts, options.level);
  const double horizon = natural_horizon(schematic, modelled);
  Transient transient{.earliest_stop_seconds = earliest_share(options.level) * horizon,
                      .time_limit_seconds = options.time_limit_seconds.value_or(horizon),
                      .stop_seconds = options.time_limit_seconds.value_or(horizon),
                      .signal_volts = schematic.volts,
                      .amplifier_volts = schematic.amplifier_volts,
                      .precharges = std::move(schematic.precharges)};

  for (const Column& column : problem.columns)
    testbench.x.push_back({std::isfinite(column.lower) ? column.lower : 0});
  for (size_t j = 0; j < scaled.variables.size(); ++j) {
    const Variable& variable = scaled.variables[j];
    const Node node = schematic.variables[j];
    if (!variable.is_read) continue;
    transient.probes.push_back(node);
    if (variable.column >= 0)
      testbench.x[variable.column] = {0, {{node, variable.scale / schematic.volts}}};
  }
  transient.signal_count = static_cast<int>(transient.probes.size());
  std::ranges::copy(schematic.amplifiers, std::back_inserter(transient.probes));

  testbench.duals.resize(problem.rows.size());
  for (size_t i = 0; i < scaled.constraints.size(); ++i) {
    const Constraint& constraint = scaled.constraints[i];
    if (constraint.row < 0) continue;
    for (const auto& [node, weight] : schematic.multipliers[i]) {
      testbench.duals[constraint.row].taps.push_back(
          {node, -weight * scaled.objective_scale / constraint.scale});
    }
  }

  if (modelled.chip) {
    build_on_chip(schematic.circuit, modelled, schematic.amplifier_volts);
  } else {
    testbench.dropped_terms = build_of_parts(schematic, options);
  }
  testbench.deck = {std::move(schematic.circuit), options.parts, options.level,
                    std::move(transient), Makeup(options)};
  return testbench;
}

}  // namespace lpcircuit
