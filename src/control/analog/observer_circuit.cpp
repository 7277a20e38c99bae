#include "control/analog/clocked_loop.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/ranges.h"
#include "chip/fitting.h"
#include "circuit/resistor_range.h"
#include "parts/part_parameters.h"

namespace lpcircuit {
namespace {

// A board draws the observer among its sampling stages.
BlockId block_id(std::string name) {
  BlockId id(std::move(name));
  id.kind = BlockId::Kind::hold;
  return id;
}

struct Term {
  ScaledNode from;
  double factor;  // Between the plant's units.
};

// Inverting summers in the plant's units, with an inverter for each signal that needs one.
class Summers {
 public:
  explicit Summers(Deck& deck)
      : deck_(deck),
        parts_(at_level(deck.parts, deck.level)),
        ohms_(deck.parts.chip ? chip_impedance_ohms(*deck.parts.chip) : board_ohms) {}

  // With an output node of that name, unless it is given one.
  ScaledNode add(const std::string& name, const std::string& title, ScaledNode out,
                 const std::vector<Term>& terms) {
    constexpr double negligible = 1e-6;  // Far below an amplifier's own error.
    std::vector<std::pair<Node, double>> gains;
    for (const auto& [from, factor] : terms) {
      const double gain = factor * out.volts_per_unit / from.volts_per_unit;
      if (std::abs(gain) > negligible)
        gains.emplace_back(gain < 0 ? from.node : inverse_of(from.node), std::abs(gain));
    }
    return {place(name, title, out.node, gains), out.volts_per_unit};
  }

  Node inverse_of(Node node) {
    if (!inverses_.contains(node)) {
      const std::string name = deck_.circuit.nodes[node];
      inverses_[node] = place(name + "_inverse", "Inverts V(" + name + ")", ground, {{node, 1}});
    }
    return inverses_[node];
  }

  // The number 1, from the circuit's reference voltage.
  ScaledNode one() {
    Circuit& circuit = deck_.circuit;
    for (const auto& [k, source] : devices_of<Source>(circuit)) {
      if (source.input < 0 && source.volts > 0 && circuit.parts[k].role.purpose != Purpose::supply)
        return {source.node, source.volts};
    }
    const ScaledNode high{circuit.add_node("ref_high"), deck_.transient.amplifier_volts};
    circuit.place(circuit.add_block(BlockId("high"), "The high reference voltage"), "ref",
                  Source{high.node, high.volts_per_unit});
    return high;
  }

 private:
  static constexpr double board_ohms = 5e3;  // A dozen of them take 10 mA at full scale.

  Node place(const std::string& name, const std::string& title, Node out,
             const std::vector<std::pair<Node, double>>& gains) {
    Circuit& circuit = deck_.circuit;
    const int block = circuit.add_block(block_id(name), title);
    const Node sum = circuit.add_node(block, "_sum");
    if (out == ground) out = circuit.add_node(block, "");
    const double most = std::max(1.0, largest_of(gains, &std::pair<Node, double>::second));
    for (const auto& [node, gain] : gains)
      circuit.place(block, circuit.nodes[node], Resistor{node, sum, ohms_ * most / gain});
    circuit.place(block, Role::feedback(), Resistor{sum, out, ohms_ * most});
    circuit.place(block, "amp", OpAmp{ground, sum, out});
    if (parts_.chip || parts_.parasitic_farads == 0) return out;
    circuit.place(parasitic_block_of(circuit), circuit.nodes[sum],
                  Capacitor{sum, ground, parts_.parasitic_farads});
    // Makes up for the lag of the summing node's own capacitance.
    circuit.place(block, "lead", Capacitor{sum, out, node_farads(parts_) / most});
    return out;
  }

  Deck& deck_;
  PartSet parts_;
  double ohms_;
  std::map<Node, Node> inverses_;
};

class ObserverBuilder {
 public:
  // Keeps all of them.
  ObserverBuilder(Deck& deck, const ControlTask& task, const ClockedWiring& wiring,
                  const ObserverTerminals& terminals)
      : deck_(deck),
        task_(task),
        wiring_(wiring),
        terminals_(terminals),
        observer_(task),
        summers_(deck) {}

  void build(const ObserverRanges& ranges) && {
    // The summer of an estimate inverts, so its prediction has the other sign.
    for (size_t i = 0; i < observer_.estimated.size(); ++i) {
      predictions_.push_back({deck_.circuit.add_node(fmt::format("prediction{}", i + 1)),
                              -terminals_.estimates.at(observer_.estimated[i]).volts_per_unit});
    }
    for (size_t j = 0; j < observer_.sensors.size(); ++j) add_innovation(j, ranges.innovations[j]);
    for (size_t i = 0; i < predictions_.size(); ++i) {
      summers_.add(fmt::format("estimate{}", i + 1), "The estimate of " + name_of(i),
                   terminals_.estimates.at(observer_.estimated[i]), estimate_terms(i));
    }
    for (size_t i = 0; i < predictions_.size(); ++i) add_prediction(i);
  }

 private:
  [[nodiscard]] const std::string& name_of(size_t estimate) const {
    return task_.signal(observer_.estimated[estimate]).name;
  }

  void add_innovation(size_t j, double peak) {
    constexpr double most_gain = 4;  // More would slow the summer.
    const ScaledNode sensor = terminals_.held.at(observer_.sensors[j]);
    const double room =
        deck_.transient.amplifier_volts / (2 * peak * std::abs(sensor.volts_per_unit));
    std::vector<Term> terms = {{sensor, 1}};
    for (size_t i = 0; i < predictions_.size(); ++i)
      terms.push_back({predictions_[i], -observer_.sensor_matrix[j][i]});
    innovations_.push_back(summers_.add(
        fmt::format("innovation{}", j + 1),
        fmt::format("The sensor's {} less its prediction", task_.signal(observer_.sensors[j]).name),
        {ground, -std::min(room, most_gain) * sensor.volts_per_unit}, terms));
  }

  [[nodiscard]] std::vector<Term> estimate_terms(size_t i) const {
    std::vector<Term> terms = {{predictions_[i], 1}};
    for (size_t j = 0; j < innovations_.size(); ++j)
      terms.push_back({innovations_[j], observer_.gains[i][j]});
    return terms;
  }

  // F g + F L e and the inputs' part, so that a slow signal's loop has only two resistor ratios.
  [[nodiscard]] std::vector<Term> prediction_terms(size_t i) {
    const std::vector<double>& motion = observer_.motion[i];
    std::vector<Term> terms;
    for (const ScaledNode& innovation : innovations_) terms.push_back({innovation, 0});
    for (size_t k = 0; k < predictions_.size(); ++k) {
      const double factor = motion[observer_.estimated[k]];
      terms.push_back({predictions_[k], factor});
      for (size_t j = 0; j < innovations_.size(); ++j)
        terms[j].factor += factor * observer_.gains[k][j];
    }
    for (size_t k = 0; k < task_.variable_count(); ++k) {
      if (motion[k] != 0 && !terminals_.estimates.contains(k))
        terms.push_back({terminals_.held.at(k), motion[k]});
    }
    double constant = motion.back();
    for (size_t k = 0; k < task_.inputs.size(); ++k) {
      const double factor = observer_.input_motion[i][k];
      constant += factor * wiring_.solved[k].offset;
      for (const Tap& tap : wiring_.solved[k].taps)
        terms.push_back({{tap.node, 1 / tap.weight}, factor});
    }
    if (constant != 0) terms.push_back({summers_.one(), constant});
    return terms;
  }

  // The two holds gain about the same charge as they open. With one inversion from the first to
  // the second, it cancels. A chip's holds have that of their own.
  void add_prediction(size_t i) {
    const HoldTiming& timing = wiring_.timing;
    const std::string next = fmt::format("next{}", i + 1);
    Node node = summers_
                    .add(next, "Predicts " + name_of(i) + " at the next tick",
                         {ground, -predictions_[i].volts_per_unit}, prediction_terms(i))
                    .node;
    if (timing.sign < 0) node = summers_.inverse_of(node);
    const Node stored = deck_.circuit.add_node(next + "_stored");
    add_hold(deck_, timing,
             {block_id(next + "_store"), "Stores the next prediction of " + name_of(i), node,
              stored, wiring_.pass_clock, timing.farads, timing.sign},
             std::nullopt);
    add_hold(deck_, timing,
             {block_id(next + "_take"), "Holds the prediction of " + name_of(i),
              timing.sign < 0 ? stored : summers_.inverse_of(stored), predictions_[i].node,
              wiring_.sample_clock, timing.farads, timing.sign},
             std::nullopt);
  }

  Deck& deck_;
  const ControlTask& task_;
  const ClockedWiring& wiring_;
  const ObserverTerminals& terminals_;
  Observer observer_;
  Summers summers_;
  std::vector<ScaledNode> predictions_, innovations_;
};

}  // namespace

void ObserverRanges::widen_to(const ControlTask& task, const Trajectory& digital) {
  signals.resize(task.logged_count());
  innovations.resize(task.logged_count());
  Estimator estimator(task);
  std::vector<double> variables(task.variable_count());
  for (size_t tick = 0; tick + 1 < digital.estimates.size(); ++tick) {
    const std::vector<double>& planned = digital.estimates[tick];
    for (size_t k = 0; k < variables.size(); ++k)
      variables[k] = is_input(task, k) ? planned[k] : digital.values[k][tick * rows_a_step];
    estimator.estimate(variables, static_cast<long>(tick));
    estimator.predict(
        std::span(digital.estimates[tick + 1]).subspan(task.states.size(), task.inputs.size()));
    for (size_t j = 0; j < estimator.innovations().size(); ++j)
      raise_to(innovations[j], std::abs(estimator.innovations()[j]));
    for (size_t k = 0; k < task.logged_count(); ++k) {
      raise_to(signals[k], std::abs(signal_value(task, k, variables)));
      raise_to(signals[k], std::abs(signal_value(task, k, planned)));
    }
  }
}

void add_observer(Deck& deck, const ControlTask& task, const ObserverRanges& ranges,
                  const ClockedWiring& wiring, const ObserverTerminals& terminals) {
  ObserverBuilder(deck, task, wiring, terminals).build(ranges);
  if (deck.parts.chip) {
    tap_small_gains(deck.circuit, *deck.parts.chip);
  } else if (deck.parts.highest_ohms > 0) {
    replace_large_resistors(deck.circuit, deck.parts, Series::exact, /*negligible=*/1e-5);
  }
}

}  // namespace lpcircuit
