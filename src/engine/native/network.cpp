#include "engine/native/network.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "chip/kit.h"
#include "parts/part_parameters.h"

namespace lpcircuit {
namespace {

// As in models/behavioral.sub and models/full_opamp.sub. A test holds the two engines to the same
// waveforms.
constexpr double opamp_siemens = 1e-4;  // Any value gives the same voltages.
constexpr double rail_siemens = 1e3 * opamp_siemens;
constexpr double diode_overlap_volts = 1e-7;
constexpr double comparator_siemens = 1e-6;

class NetworkBuilder {
 public:
  NetworkBuilder(const Circuit& circuit, const PartSet& parts)
      : circuit_(circuit),
        parts_(parts),
        second_pole_seconds_(second_pole_seconds(parts)),
        most_amps_(parts.current_limit_amps > 0 ? parts.current_limit_amps : HUGE_VAL),
        cells_(parts.chip ? &parts.chip->running : nullptr),
        resistor_scale_(cells_ != nullptr ? cells_->resistor_scale : 1),
        capacitor_scale_(cells_ != nullptr ? cells_->capacitor_scale : 1) {
    next_state_ = static_cast<Node>(circuit.nodes.size());
    next_lag_ =
        next_state_ + static_cast<int>(std::ranges::count_if(circuit.parts, has_inner_state));
    const auto opamps = std::ranges::count_if(
        circuit.parts, [](const Part& part) { return std::holds_alternative<OpAmp>(part.device); });
    network_.size = next_lag_ + (second_pole_seconds_ > 0 ? static_cast<int>(opamps) : 0);
    network_.first_branch.reserve(circuit.parts.size());
    network_.branches.reserve(circuit.parts.size() + 4 * opamps);
    network_.gates.reserve(8 * opamps);
    network_.capacitors.reserve(network_.size + 4 * opamps);
    network_.held.resize(network_.size);
    network_.held[ground] = 1;
    network_.power_on.resize(network_.size);
  }

  [[gnu::flatten]] Network build() && {
    for (part_ = 0; part_ < std::ssize(circuit_.parts); ++part_) {
      network_.first_branch.push_back(static_cast<int>(network_.branches.size()));
      const Device& device = circuit_.parts[part_].device;
      if (const auto* resistor = std::get_if<Resistor>(&device)) {
        add(*resistor);
      } else {
        std::visit([this](const auto& own) { add(own); }, device);
      }
    }
    return std::move(network_);
  }

 private:
  void conduct(Node a, Node b, double siemens) {
    network_.branches.push_back({a, b, a, b, siemens});
  }

  void store(Node a, Node b, double farads) { network_.capacitors.push_back({a, b, a, b, farads}); }

  // A branch whose current rises from zero as its own voltage turns positive.
  void hinge(Gate::Kind kind, const Branch& branch) {
    if (std::isinf(branch.volts)) return;
    network_.gates.push_back({kind, branch.plus, branch.minus, branch.volts, branch, part_});
    network_.has_drops |= network_.gates.back().drop() > 0;
  }

  void add(const Resistor& resistor) {
    conduct(resistor.a, resistor.b, 1 / (resistor.ohms * resistor_scale_));
  }

  void add(const Capacitor& capacitor) {
    store(capacitor.a, capacitor.b, capacitor.farads * capacitor_scale_);
  }

  void add(const Source& source) {
    network_.held[source.node] = 1;
    network_.power_on[source.node] = circuit_.volts(source);
  }

  void add(const Dac& dac) { add(Source{dac.setting.node, circuit_.volts(dac)}); }

  void add(const Adc& /*draws no current*/) {}

  void add(const Leak& leak) { conduct(leak.a, leak.b, leak.setting / leak.ohms); }

  // As in models/switch.sub, but at once.
  void add(const Switch& own) {
    conduct(own.a, own.b, 1 / own.off_ohms);
    store(own.clock, own.b, own.gate_farads);
    const Branch closed{own.a, own.b, own.a, own.b, 1 / own.on_ohms};
    network_.gates.push_back(
        {Gate::Kind::clock, own.clock, ground, -clock_volts / 2, closed, part_});
  }

  [[nodiscard]] TwinFigures figures_of(const OpAmp& amp) const {
    if (cells_ != nullptr) return twin_figures(*cells_, circuit_.parts[part_]);
    const double ohms = parts_.output_ohms + (amp.rectify == 0 ? 0 : parts_.diode_ohms);
    return {.output_ohms = ohms, .clamp_ohms = ohms, .most_amps = most_amps_};
  }

  // Charges `state` in proportion to the input, as far as the slew rate allows.
  void add_input_stage(const OpAmp& amp, const TwinFigures& own, Node state) {
    const Node first = second_pole_seconds_ > 0 ? next_lag_++ : state;
    const double offset = amp.offset_volts + own.offset_volts;
    const double span = parts_.slew_volts_per_second / bandwidth(parts_);
    network_.branches.push_back({ground, first, amp.plus, amp.minus, opamp_siemens, offset});
    hinge(Gate::Kind::slew, {first, ground, amp.plus, amp.minus, opamp_siemens, offset - span});
    hinge(Gate::Kind::slew, {ground, first, amp.minus, amp.plus, opamp_siemens, -offset - span});
    if (first != state) {
      const double farads = opamp_siemens * second_pole_seconds_ / own.speed;
      conduct(first, ground, opamp_siemens);
      store(first, ground, farads);
      network_.branches.push_back({ground, state, first, ground, opamp_siemens});
      network_.capacitors.push_back({state, ground, first, ground, farads});
    }
    for (const Node pin : {amp.plus, amp.minus}) {
      if (pin == ground) continue;
      if (parts_.input_farads > 0) store(pin, ground, parts_.input_farads);
      if (parts_.bias_amps > 0)
        network_.branches.push_back({pin, ground, ground, ground, 1, parts_.bias_amps});
    }
  }

  void add(const OpAmp& amp) {
    const Node state = next_state_++;
    const TwinFigures own = figures_of(amp);
    add_input_stage(amp, own, state);
    conduct(state, ground, opamp_siemens / parts_.gain);
    store(state, ground, opamp_siemens / (bandwidth(parts_) * own.speed));
    if (amp.rectify != 0) return add_rectifying_output(amp, own, state);
    stop_at(state, parts_.rail_volts);
    const double siemens = 1 / own.output_ohms;
    network_.branches.push_back({ground, amp.out, state, amp.out, siemens});
    hinge(Gate::Kind::current,
          {amp.out, ground, state, amp.out, siemens, -own.most_amps / siemens});
    hinge(Gate::Kind::current,
          {ground, amp.out, amp.out, state, siemens, -own.most_amps / siemens});
  }

  void stop_at(Node state, double volts) {
    hinge(Gate::Kind::rail, {state, ground, state, ground, rail_siemens, -volts});
    hinge(Gate::Kind::rail, {ground, state, ground, state, rail_siemens, -volts});
  }

  void add_rectifying_output(const OpAmp& amp, const TwinFigures& own, Node state) {
    const auto oriented = [&](Gate::Kind kind, Branch branch) {
      if (amp.rectify < 0) {
        std::swap(branch.from, branch.to);
        std::swap(branch.plus, branch.minus);
      }
      hinge(kind, branch);
    };
    const double siemens = 1 / own.output_ohms, clamp_siemens = 1 / own.clamp_ohms;
    const double drop = parts_.diode_drop_volts;
    const double knee = drop - diode_overlap_volts;
    oriented(Gate::Kind::rail,
             {state, ground, amp.out, ground, rail_siemens, drop - parts_.rail_volts});
    const double limited = knee + own.most_amps / siemens;
    stop_at(state, parts_.rail_volts + own.most_amps / siemens);
    oriented(Gate::Kind::current, {amp.out, ground, state, amp.out, siemens, -limited});
    if (!amp.rests_on_load)
      oriented(Gate::Kind::current, {ground, amp.minus, amp.minus, state, clamp_siemens,
                                     -knee - own.most_amps / clamp_siemens});
    oriented(Gate::Kind::diode, {ground, amp.out, state, amp.out, siemens, -knee});
    oriented(Gate::Kind::diode, {amp.minus, ground, amp.minus, state, clamp_siemens, -knee});
    // The followers' gates pass on the swing between them, and do not load the state.
    for (const auto& [node, farads] :
         {std::pair(amp.out, own.series_farads), {amp.minus, own.clamp_farads}}) {
      if (farads > 0) network_.capacitors.push_back({node, ground, node, state, farads});
    }
    if (!amp.rests_on_load) return;
    // The output adds to the clamp's voltage. That is a second branch under the same control.
    Gate& clamp = network_.gates.back();
    (amp.rectify > 0 ? clamp.also_plus : clamp.also_minus) = amp.out;
    Gate follower = clamp;
    follower.branch = {amp.minus, ground, amp.out, ground, siemens};
    network_.gates.push_back(follower);
  }

  void add(const IdealDiode& diode) {
    const Node state = next_state_++;
    network_.branches.push_back(
        {ground, state, diode.plus, diode.minus, comparator_siemens, diode.offset_volts});
    network_.branches.push_back({state, ground, diode.a, diode.b, comparator_siemens / 2});
    conduct(state, ground, comparator_siemens);
    store(state, ground, comparator_siemens * parts_.comparator_delay_seconds);
    const double off = 1 / parts_.switch_off_ohms;
    conduct(diode.a, diode.b, off);
    const Branch closed{diode.a, diode.b, diode.a, diode.b, 1 / parts_.switch_on_ohms - off};
    network_.gates.push_back({Gate::Kind::diode, state, ground, 0, closed, part_});
  }

  void add(const Multiplier& multiplier) {
    add_curve(multiplier, multiplier.a, multiplier.b, /*lag=*/1);
  }

  void add(const Shaper& shaper) { add_curve(shaper, shaper.in, ground, lag_of(shaper)); }

  void add_curve(const auto& device, Node a, Node b, double lag) {
    const double siemens = 1e5 / parts_.output_ohms;
    network_.branches.push_back(
        {ground, device.out, ground, device.out, siemens, device.offset_volts});
    store(device.out, ground, lag * siemens / bandwidth(parts_));
    network_.curves.push_back({device, a, b, device.out, siemens, parts_.rail_volts, part_});
  }

  const Circuit& circuit_;
  const PartSet& parts_;
  double second_pole_seconds_;
  double most_amps_;
  const CellFigures* cells_;  // Of a chip.
  double resistor_scale_, capacitor_scale_;
  Network network_;
  Node next_state_ = 0, next_lag_ = 0;
  int part_ = 0;
};

}  // namespace

Tangent Curve::at(std::span<const double> volts) const {
  Tangent tangent{volts[a], volts[b]};
  if (const auto* multiplier = std::get_if<Multiplier>(&device)) {
    tangent.by_a = tangent.b / multiplier->unit_volts;
    tangent.by_b = tangent.a / multiplier->unit_volts;
    tangent.volts = tangent.a * tangent.by_a;
  } else {
    const auto [value, slope] = respond(std::get<Shaper>(device), tangent.a);
    tangent.volts = value;
    tangent.by_a = slope;
  }
  if (std::abs(tangent.volts) <= rail_volts) return tangent;
  return {tangent.a, tangent.b, std::copysign(rail_volts, tangent.volts), 0, 0, true};
}

Network build_network(const Circuit& circuit, const PartSet& parts) {
  return NetworkBuilder(circuit, parts).build();
}

std::vector<Source> take_live_sources(Circuit& circuit) {
  std::vector<Source> sources;
  std::erase_if(circuit.parts, [&](const Part& part) {
    const auto* source = std::get_if<Source>(&part.device);
    if (source == nullptr || source->input < 0) return false;
    sources.push_back(*source);
    return true;
  });
  return sources;
}

bool has_inner_state(const Part& part) {
  return std::holds_alternative<OpAmp>(part.device) ||
         std::holds_alternative<IdealDiode>(part.device);
}

std::vector<int> parts_at_rail(const Network& network, std::span<const double> volts) {
  std::vector<std::pair<double, int>> driven;
  for (const Gate& gate : network.gates) {
    if (gate.kind == Gate::Kind::rail && gate.control(volts) > 0)
      driven.emplace_back(gate.control(volts), gate.part);
  }
  for (const Curve& curve : network.curves) {
    if (curve.at(volts).clipped) driven.emplace_back(0, curve.part);
  }
  std::ranges::sort(driven, std::greater{});
  return mapped(driven, &std::pair<double, int>::second);
}

std::vector<int> parts_at_current_limit(const Network& network, std::span<const double> volts) {
  std::vector<int> parts;
  for (const Gate& gate : network.gates) {
    if (gate.kind == Gate::Kind::current && gate.control(volts) > 0) parts.push_back(gate.part);
  }
  return parts;
}

}  // namespace lpcircuit
