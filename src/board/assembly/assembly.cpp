// Turns each part of a circuit into its components.
#include "board/assembly/assembly.h"

#include <fmt/format.h>

#include <cmath>
#include <tuple>

#include "base/ensure.h"
#include "board/assembly/assembly_builder.h"
#include "circuit/series.h"
#include "lpcircuit/quantity.h"
#include "topology/family.h"

namespace lpcircuit::board {
namespace {

constexpr double logic_high_volts = 5;

class Assembler {
 public:
  Assembler(const Design& design, std::optional<Fittings> fittings)
      : design_(design),
        circuit_(testbench_of(design).deck.circuit),
        parts_(testbench_of(design).deck.parts),
        fittings_(std::move(fittings)),
        builder_(design),
        all_(builder_.all) {
    ensure(!has_nonlinear_parts(circuit_), "no part for which a board has no chip");
  }

  Assembly assemble() && {
    std::vector<const Part*> parts;
    for (const Part& part : circuit_.parts) parts.push_back(&part);
    // A block's own amplifier comes before its inverter, and the two of a pair get adjacent
    // numbers.
    std::ranges::stable_sort(parts, {}, [](const Part* part) {
      const bool is_resistor = std::holds_alternative<Resistor>(part->device);
      return std::tuple(part->block, part->role.in_inverter, is_resistor,
                        is_resistor ? part->role.text() : "");
    });
    for (const Part* part : parts) {
      if (!is_parasitic(circuit_, *part)) add_part(*part);
    }
    fittings_ ? fit_board() : add_sources();
    return std::move(all_);
  }

 private:
  void fit_board() {
    for (const auto& [node, name] : fittings_->names) {
      if (!plain_word(name).empty()) all_.nets[node].label += '_' + plain_word(name);
    }
    if (family_of(design_.topology).is_dense)
      gather_matrix(builder_, testbench_of(design_).deck, elements_);
    for (const Terminal& line : leak_lines_) all_.leak_lines.push_back(line.net);
    fittings_->headers.push_back({"Leaks", leak_lines_});
    const std::map<Node, Node> gated = gate_outputs();
    add_fittings(*fittings_, builder_);
    for (const auto& [inner, outer] : gated) all_.pins[inner] = all_.pins.extract(outer).mapped();
  }

  // Each output goes through a switch to a follower, whose input otherwise falls to 0 V. Returns
  // the followers' nets by the outputs'.
  std::map<Node, Node> gate_outputs() {
    constexpr double pull_down_ohms = 1e6;  // The switch's 100 ohms then cost 0.01%.
    std::map<Node, Node> gated;
    if (fittings_->safe_state.empty()) return gated;
    const Node enable = builder_.add_signal("enable");
    for (Header& header : fittings_->headers) {
      for (Terminal& terminal : header.terminals) {
        if (terminal.kind != Terminal::Kind::output) continue;
        const Net inner = all_.nets[terminal.net];
        builder_.start_block("Passes " + inner.label + " on while it is enabled", Section::outputs);
        const Node gate = builder_.add_net(inner.node + "_gate");
        const Node outer = gated[terminal.net] = builder_.add_signal(inner.node + "_on");
        all_.nets[outer].label = inner.label + "_on";
        add(OpAmp{gate, outer, outer});
        add_switch(std::exchange(terminal.net, outer), gate, enable);
        builder_.add_resistor(gate, ground, pull_down_ohms);
      }
    }
    fittings_->headers.push_back(
        {"Enable",
         {{enable, "Logic 0 runs the plant. Open or at logic 1, " + fittings_->safe_state, 0,
           Terminal::Kind::enable}}});
    return gated;
  }

  void add_sources() {
    constexpr size_t most_pins = 24;
    builder_.start_block("Sources", Section::connectors);
    for (std::span<const Terminal> rest = sources_; !rest.empty();) {
      const auto own = rest.first(std::min(rest.size(), most_pins));
      builder_.add_header(header_symbol(static_cast<int>(own.size())), {}, own);
      rest = rest.subspan(own.size());
    }
  }

  // Several in series if one would be too large to buy.
  void add_leak_resistor(Node a, Node b, double ohms) {
    const int count = static_cast<int>(std::ceil(1.02 * ohms / parts_.highest_ohms));
    for (int k = 1; k <= count; ++k) {
      const Node next = k == count ? b : builder_.add_net(fmt::format("joint{}", all_.nets.size()));
      builder_.add_resistor(std::exchange(a, next), next,
                            nearest_in_series(ohms / count, Series::e96));
    }
  }

  // It conducts from a to b if `sign` is positive.
  void add_diode(Node a, Node b, int sign) {
    sign > 0 ? builder_.add_diode(a, b) : builder_.add_diode(b, a);
  }

  void add_switch(Node a, Node b, Node control) {
    builder_.add_unit(switch_symbol(package_of(parts_, "switch")),
                      semiconductor(part_number_of(parts_, "switch", "switch"), "board_switch"),
                      {a, b, control});
  }

  void add_part(const Part& part) {
    builder_.block = part.block;
    elements_[&part] = static_cast<int>(all_.elements.size());
    std::visit([this](const auto& device) { add(device); }, part.device);
    if (part.role.purpose == Purpose::output_series) {
      const auto& series = std::get<Resistor>(part.device);
      all_.nets[series.a].drives = series.b;
    }
    if (part.role.purpose == Purpose::rest_level)
      all_.nets[std::get<Dac>(part.device).setting.node].is_rest_level = true;
  }

  void add(const Resistor& resistor) {
    builder_.add_resistor(resistor.a, resistor.b, resistor.ohms, parts_.resistor_tolerance);
  }

  void add(const Capacitor& capacitor) {
    builder_.add_signal_capacitor(capacitor.a, capacitor.b, capacitor.farads);
  }

  void add(const Source& source) {
    all_.nets[source.node].is_signal = true;
    sources_.push_back({source.node, format_quantity(circuit_.volts(source), "V")});
    if (!fittings_ || source.input >= 0) return;
    const VoltageReference reference =
        voltage_reference(source.volts, parts_.resistor_tolerance).value();
    builder_.add_single(reference_symbol(reference.is_small),
                        {.value = reference.part_number,
                         .article = {"Texas Instruments", reference.part_number,
                                     fmt::format("{:g}%", 100 * reference.tolerance)},
                         .model = "board_reference",
                         .amount = reference.volts},
                        {all_.vcc, source.node, ground});
    // The REF50xx needs 1 uF, of which X7R's tolerance and bias would take a third.
    for (const Node rail : {all_.vcc, source.node})
      builder_.add_supply_capacitor(rail, reference.is_small ? 1e-6 : 4.7e-6);
  }

  void add(const OpAmp& amp) {
    const Node drive =
        amp.rectify == 0 ? amp.out : builder_.add_signal(circuit_.nodes[amp.out] + "_drive");
    all_.nets[amp.out].is_signal = true;
    const int units = fittings_ ? static_cast<int>(parts_.opamps_a_chip) : 1;
    builder_.add_unit(opamp_symbol(units, package_of(parts_, "opamp")),
                      semiconductor(part_number_of(parts_, "opamp", "op-amp"), "board_opamp"),
                      {amp.plus, amp.minus, drive});
    if (amp.rectify == 0) return;
    all_.nets[drive].drives = amp.out;
    add_diode(drive, amp.out, amp.rectify);
    if (!amp.rests_on_load) return add_diode(amp.minus, drive, amp.rectify);
    // A clamp that follows the output. Its resistor keeps the loop's gain low, and its diode keeps
    // an output that is on from reaching the input through the collector.
    constexpr double emitter_ohms = 1e3;
    const bool npn = amp.rectify > 0;
    const Node emitter = builder_.add_net(circuit_.nodes[amp.out] + "_clamp");
    const Node collector = builder_.add_net(circuit_.nodes[amp.out] + "_collector");
    add_diode(amp.minus, collector, amp.rectify);
    builder_.add_single(
        transistor_symbol(npn),
        npn ? semiconductor("MMBT3904", "board_npn") : semiconductor("MMBT3906", "board_pnp"),
        {collector, emitter, amp.out});
    builder_.add_resistor(emitter, drive, emitter_ohms);
  }

  // The switch is closed at logic 0, which the open collector gives while its minus is the higher.
  void add(const IdealDiode& diode) {
    constexpr double pull_up_ohms = 1e4;
    const Node control = builder_.add_signal(circuit_.blocks[builder_.block].id.name + "_cmp");
    add_switch(diode.a, diode.b, control);
    builder_.add_unit(
        comparator_symbol(package_of(parts_, "comparator")),
        semiconductor(part_number_of(parts_, "comparator", "comparator"), "board_comparator"),
        {diode.minus, diode.plus, control});
    builder_.add_resistor(control, all_.vcc, pull_up_ohms);
  }

  void add(const Dac& dac) {
    all_.nets[dac.setting.node].is_signal = true;
    sources_.push_back({dac.setting.node, "a DAC"});
  }

  void add(const Adc& /*is off the board*/) {}

  // The board's clock lines are the circuit's inverted, since the switch is closed at logic 0.
  void add(const Switch& own) { add_switch(own.a, own.b, own.clock); }

  // The weakest setting is always there, and each further one is switched in beside the others.
  void add(const Leak& leak) {
    if (!fittings_) return add(Resistor{leak.a, leak.b, leak.ohms});
    add_leak_resistor(leak.a, leak.b, leak.ohms / leak_factor(0));
    for (int setting = 1; setting < leak_settings(); ++setting) {
      if (std::ssize(leak_lines_) < setting) {
        const Node line = builder_.add_signal(fmt::format("leak{}", setting));
        const double volts = leak_factor(setting) <= 1 ? 0 : logic_high_volts;
        leak_lines_.push_back(
            {line, fmt::format("Leak line {0}: logic 0 at the settings from {0} up", setting),
             volts, Terminal::Kind::logic_input});
      }
      const Node middle = builder_.add_net(
          fmt::format("{}_leak{}", circuit_.blocks[builder_.block].id.name, setting));
      add_switch(leak.a, middle, leak_lines_[setting - 1].net);
      add_leak_resistor(middle, leak.b,
                        leak.ohms / (leak_factor(setting) - leak_factor(setting - 1)));
    }
  }

  void add(const OneOf<Multiplier, Shaper> auto& /*refused earlier*/) {}

  const Design& design_;
  const Circuit& circuit_;
  const PartSet& parts_;
  std::optional<Fittings> fittings_;
  AssemblyBuilder builder_;
  Assembly& all_;
  std::map<const Part*, int> elements_;  // The first of each part.
  std::vector<Terminal> sources_, leak_lines_;
};

}  // namespace

std::string Assembly::name_of(const Element& element) const {
  const Component& component = components[element.component];
  const bool has_units = symbol_of(component).units.size() > 1;
  return has_units ? component.reference + static_cast<char>('A' + element.unit)
                   : component.reference;
}

Assembly assemble(const Design& design, const std::optional<Fittings>& fittings) {
  return Assembler(design, fittings).assemble();
}

}  // namespace lpcircuit::board
