#include "topology/kit/summer_network.h"

namespace lpcircuit {

double total_weight(const std::vector<Addend>& addends) { return sum_of(addends, &Addend::weight); }

double shrinkage(const Side& side) {
  const double nearest = std::min(side.rhs.least(), side.reach());
  return side.nonlinear.is_zero() ? std::min(1.0, side.one_norm() / nearest) : 1;
}

double source_weight(const Side& side) {
  return std::isfinite(side.stop()) ? side.stop() / 2 : side.reach();
}

double plain_figure_below(double most) {
  const double decade = std::pow(10, std::floor(std::log10(most)));
  return decade * (most >= 5 * decade ? 5 : most >= 2 * decade ? 2 : 1);
}

// A shared input comes from a sensor, so its pin has no offset, and 1, 2 or 5 times a power of ten
// volts for each unit. Any other is centred, so that its middle need not cancel between resistors.
Swing swing_of(const InputRange& input, double volts) {
  const double largest = std::max(-input.low, input.high);
  if (!input.is_shared()) {
    // The floor leaves room for values outside a narrow range, down to zero.
    return {(input.low + input.high) / 2, std::max((input.high - input.low) / 2, largest / 2)};
  }
  return {0, volts / plain_figure_below(volts / largest)};
}

SummerNetwork::SummerNetwork(const ScaledProblem& problem, const Electrics& electrics)
    : schematic(start_schematic(problem, electrics.volts)),
      problem_(problem),
      electrics_(electrics),
      pins_(problem.inputs.size(), -1) {
  schematic.amplifier_volts = electrics.volts;
  for (const Node node : schematic.variables) signals_.push_back({node});
}

int SummerNetwork::pin(int input) {
  int& block = pins_[input];
  if (block >= 0) return block;
  const auto [middle, reach] = swing_of(problem_.inputs[input], electrics_.volts);
  const double volts_per_unit = electrics_.volts / reach;
  block = add_signal(BlockId(BlockId::Kind::input, input),
                     "The live input " + schematic.circuit.inputs[input].param);
  schematic.circuit.place(
      block, "", Source{output(block), 0 - volts_per_unit * middle, input, volts_per_unit});
  return block;
}

int SummerNetwork::add_signal(BlockId id, std::string title) {
  const int block = schematic.circuit.add_block(std::move(id), std::move(title));
  signals_.resize(block + 1);
  signals_[block].direct = schematic.circuit.add_node(block, "");
  return block;
}

Addend SummerNetwork::addend(int block, double weight) {
  Circuit& circuit = schematic.circuit;
  Signal& signal = signals_[block];
  const Role role = Role::gain_from(block, circuit.blocks[block].id, !(weight > 0));
  if (weight > 0) return {role, signal.direct, weight};
  if (signal.inverted == ground) {
    const Node sum = circuit.add_node(block, "_nsum");
    signal.inverted = circuit.add_node(block, "_n");
    const double ohms = 1 / electrics_.siemens;
    circuit.place(block, Role::of_inverter("inverter"), OpAmp{ground, sum, signal.inverted});
    circuit.place(block, Role::of_inverter("invin", Purpose::rough),
                  Resistor{signal.direct, sum, ohms});
    circuit.place(block, Role::of_inverter("invback", Purpose::rough),
                  Resistor{sum, signal.inverted, ohms});
  }
  return {role, signal.inverted, -weight};
}

Addend SummerNetwork::constant(const char* role, double value) {
  Circuit& circuit = schematic.circuit;
  Node& node = references_[value > 0 ? 0 : 1];
  if (node == ground) {
    const std::string id = value > 0 ? "high" : "low";
    node = circuit.add_node("ref_" + id);
    const int block = circuit.add_block(BlockId(id), "The " + id + " reference voltage");
    circuit.place(block, "ref", Source{node, std::copysign(electrics_.volts, value)});
  }
  return {role, node, std::abs(value)};
}

std::vector<Addend> SummerNetwork::shared_sum(const Datum& datum, double factor) {
  std::vector<Addend> addends;
  for (const auto& [input, slope] : datum.slopes) {
    const double reach = swing_of(problem_.inputs[input], electrics_.volts).reach;
    if (slope != 0) addends.push_back(addend(pin(input), factor * slope * reach));
  }
  if (const double rest = problem_.value_at_zero(datum); rest != 0)
    addends.push_back(constant("rest", factor * rest));
  return addends;
}

void SummerNetwork::hold_at(int block, const std::string& role, Node node, const Datum& datum,
                            double volts_per_unit, double stop) {
  Circuit& circuit = schematic.circuit;
  if (datum.is_shared) {
    const int own =
        circuit.add_block(circuit.blocks[block].id.helper("s" + role), "A sum of the inputs");
    signals_.resize(own + 1);
    signals_[own].direct = node;
    add_amplifier(own, shared_sum(datum, -volts_per_unit / electrics_.volts), 1);
    return;
  }
  Source source = datum_source(problem_, datum, node, volts_per_unit);
  if (std::isfinite(stop)) source.limit_volts = std::abs(volts_per_unit) * stop;
  circuit.place(block, role, source);
}

int SummerNetwork::add_live_cost(int variable) {
  const int block = add_signal(
      schematic.circuit.blocks[variable].id.helper("c", BlockId::Job::live_cost), "its live cost");
  hold_at(block, "", output(block), problem_.cost(problem_.variables[variable]),
          electrics_.volts / cost_reach(problem_, variable));
  return block;
}

void SummerNetwork::add_cost(int variable, std::vector<Addend>& gradient) {
  const Variable& own = problem_.variables[variable];
  if (const Datum cost = problem_.cost(own); cost.is_shared) {
    std::ranges::copy(shared_sum(cost, 1), std::back_inserter(gradient));
  } else if (cost.is_live()) {
    gradient.push_back({"cost", output(add_live_cost(variable)), cost_reach(problem_, variable)});
  } else if (own.cost != 0) {
    gradient.push_back(constant("cost", own.cost));
  }
}

int SummerNetwork::polarity_of(const Side& side) const {
  const auto new_inverters = [&](int polarity) {
    int for_variables = 0;
    int for_row = 0;
    for (const auto& [j, a] : side.terms) {
      if (polarity * a > 0) {
        for_row = 1;
      } else if (signals_[j].inverted == ground) {
        ++for_variables;
      }
    }
    return 2 * for_variables + 3 * for_row;  // A variable's may serve other rows too.
  };
  return new_inverters(1) <= new_inverters(-1) ? 1 : -1;
}

std::vector<Addend> SummerNetwork::residual(int block, const Side& side, double factor) {
  std::vector<Addend> addends;
  for (const auto& [j, a] : side.terms) addends.push_back(addend(j, factor * a));
  std::ranges::copy(right_hand_side(block, side, factor), std::back_inserter(addends));
  return addends;
}

std::vector<Addend> SummerNetwork::right_hand_side(int block, const Side& side, double factor) {
  if (side.rhs.is_shared) return shared_sum(side.rhs, -factor);
  if (side.rhs.is_live() && side.reach() > 0) {
    const double reach = source_weight(side);
    const Node node = schematic.circuit.add_node(side.id.name + "_rhs");
    const double volts_per_unit = -std::copysign(electrics_.volts, factor) / reach;
    hold_at(block, "rhs", node, side.rhs, volts_per_unit, side.stop());
    return {Addend{"rhs", node, std::abs(factor) * reach}};
  }
  if (side.rhs.value == 0) return {};
  return {constant("rhs", -factor * side.rhs.value)};
}

int SummerNetwork::sign_when_broken(const Side& side, double factor) {
  if (side.relation == Relation::equal) return 0;
  return (side.relation == Relation::at_most) == (factor > 0) ? -1 : 1;
}

Summer SummerNetwork::add_summer(int block, const std::vector<Addend>& addends, int rectify,
                                 Role role) {
  Circuit& circuit = schematic.circuit;
  const Summer summer{circuit.add_node(block, "_sum"), output(block),
                      electrics_.siemens / std::max(total_weight(addends), least_weight)};
  circuit.place(block, std::move(role), OpAmp{ground, summer.node, summer.out, rectify});
  for (const auto& [name, node, weight] : addends)
    circuit.place(block, name, Resistor{node, summer.node, 1 / (weight * summer.unit_siemens)});
  // A rectifier only pulls one way. The load brings its output back.
  if (rectify != 0) {
    circuit.place(block, {"load", Purpose::load},
                  Resistor{summer.out, ground, 1 / electrics_.siemens});
  }
  return summer;
}

Summer SummerNetwork::add_amplifier(int block, const std::vector<Addend>& addends, double gain,
                                    int rectify) {
  const Summer summer = add_summer(block, addends, rectify);
  schematic.circuit.place(block, Role::feedback(),
                          Resistor{summer.node, summer.out, gain / summer.unit_siemens});
  return summer;
}

void SummerNetwork::add_integrator(int block, const std::vector<Addend>& addends, double seconds) {
  const Summer summer = add_summer(block, addends);
  add_capacitor(block, summer.node, seconds * summer.unit_siemens);
}

void SummerNetwork::add_damped_feedback(int block, const Summer& summer, double ohms,
                                        double farads) {
  Circuit& circuit = schematic.circuit;
  const Node middle = circuit.add_node(block, "_rc");
  // In this order the middle node rests at zero, so its parasitic capacitance holds no charge.
  circuit.place(block, {"damping", Purpose::damping}, Resistor{summer.node, middle, ohms});
  add_capacitor(block, middle, farads);
}

void SummerNetwork::buffer_shared_pins(double most_siemens) {
  struct Driver {
    int block;
    Node node;
    double siemens = 0;
  };
  std::map<Node, Driver> drivers;  // The latest for each signal.
  for (size_t k = 0; k < pins_.size(); ++k) {
    if (pins_[k] < 0 || !problem_.inputs[k].is_shared()) continue;
    for (const Node node : {signals_[pins_[k]].direct, signals_[pins_[k]].inverted}) {
      if (node != ground) drivers[node] = {pins_[k], node};
    }
  }
  Circuit& circuit = schematic.circuit;
  int followers = 0;
  for (const auto& [k, resistor] : devices_of<Resistor>(circuit)) {
    const Node signal = resistor.a;
    if (!drivers.contains(signal)) continue;
    const double siemens = 1 / resistor.ohms;
    Driver& driver = drivers[signal];
    if (driver.siemens > 0 && driver.siemens + siemens > most_siemens) {
      const std::string role = "copy" + std::to_string(++followers);
      driver = {driver.block, circuit.add_node(circuit.nodes[signal] + "_" + role)};
      circuit.place(driver.block, role, OpAmp{signal, driver.node, driver.node});
    }
    driver.siemens += siemens;
    std::get<Resistor>(circuit.parts[k].device).a = driver.node;
  }
}

void SummerNetwork::add_capacitor(int block, Node from, double farads) {
  schematic.circuit.place(block, "integral", Capacitor{from, output(block), farads});
  raise_to(schematic.longest_seconds, farads / electrics_.siemens);
}

}  // namespace lpcircuit
