// What a board needs on a bench, beside its circuit.
#include <fmt/format.h>

#include "board/assembly/assembly_builder.h"
#include "parts/part_parameters.h"

namespace lpcircuit::board {
namespace {

constexpr size_t signals_a_ground = 3;
constexpr size_t signals_a_header = 6 * signals_a_ground;
// Keeps a cable's capacitance off an output, and a clamp below 0.1 A at 9 V past a supply.
constexpr double series_ohms = 100;
constexpr double pull_ohms = 1e5;

// A reversed supply opens the fuse through the diode, and the right way round costs no voltage.
void add_power(AssemblyBuilder& builder) {
  builder.start_block("Power, with fuses and diodes against a reversed supply", Section::power);
  const Node vcc = builder.all.vcc, vee = builder.all.vee;
  const double volts = supply_volts(builder.parts()) / 2;
  const Terminal positive{builder.add_net("supply_high"), fmt::format("+{:g} V", volts), volts};
  const Terminal negative{builder.add_net("supply_low"), fmt::format("-{:g} V", volts), -volts};
  builder.add_header(power_connector_symbol(),
                     {.value = "Power", .article = {"JST", "B3B-XH-A(LF)(SN)", "", "3 A"}},
                     std::vector{positive, Terminal{ground}, negative});
  for (const auto& [pin, rail] : {std::pair(positive.net, vcc), {negative.net, vee}}) {
    builder.add_single(fuse_symbol(),
                       {.value = "1.5A",
                        .article = {"Bourns", "MF-MSMF150/24X-2", "", "24 V"},
                        .model = "board_fuse"},
                       {pin, rail});
    builder.add_single(power_diode_symbol(),
                       {.value = "B340A", .article = {"Diodes", "B340A-13-F", "", "40 V"}},
                       rail == vcc ? std::vector{ground, vcc} : std::vector{vee, ground});
    builder.add_supply_capacitor(rail, 4.7e-6);
  }
  builder.start_block("Mounting holes", Section::power);
  for (int corner = 0; corner < 4; ++corner) builder.add_single(hole_symbol(), {.value = "M3"}, {});
}

// The terminal as its pin has it.
Terminal protect(Terminal terminal, AssemblyBuilder& builder) {
  if (terminal.kind == Terminal::Kind::logic_input)
    builder.add_resistor(terminal.net, ground, pull_ohms);
  if (terminal.kind == Terminal::Kind::enable)
    builder.add_resistor(terminal.net, builder.all.vcc, pull_ohms);
  if (terminal.kind == Terminal::Kind::sensor) {
    builder.add_diode(terminal.net, builder.all.vcc);
    builder.add_diode(builder.all.vee, terminal.net);
  } else if (terminal.kind != Terminal::Kind::output) {
    return terminal;
  }
  const Net inner = builder.all.nets[terminal.net];
  const Node pin = builder.add_net(inner.node + "_pin");
  builder.all.nets[pin].label = inner.label + "_pin";
  builder.all.nets[pin].is_pin = true;
  builder.add_resistor(std::exchange(terminal.net, pin), pin, series_ohms);
  return terminal;
}

void add_headers(std::span<const Terminal> terminals, const std::string& title,
                 AssemblyBuilder& builder) {
  for (size_t first = 0; first < terminals.size(); first += signals_a_header) {
    builder.start_block(title, Section::connectors);
    const auto own = terminals.subspan(first, std::min(terminals.size() - first, signals_a_header));
    std::vector<Terminal> pins;
    for (size_t k = 0; k < own.size(); ++k) {
      pins.push_back(protect(own[k], builder));
      if ((k + 1) % signals_a_ground == 0 || k + 1 == own.size()) pins.push_back({ground});
    }
    builder.add_header(
        header_symbol(static_cast<int>(pins.size())),
        {.value = title, .article = {"Samtec", fmt::format("TSW-1{:02}-07-G-S", pins.size())}},
        pins);
    const std::string& reference = builder.all.components.back().reference;
    for (size_t k = 0; k < own.size(); ++k) {
      const size_t pin = k + k / signals_a_ground;
      builder.all.pins[own[k].net] = {fmt::format("{}.{}", reference, pin + 1),
                                      builder.all.nets[pins[pin].net].label, own[k].meaning};
    }
  }
}

}  // namespace

void add_fittings(const Fittings& fittings, AssemblyBuilder& builder) {
  for (const Node net : fittings.test_points) {
    builder.block = -1;  // It is drawn with its net.
    builder.all.nets[net].is_signal = true;
    builder.add_single(test_point_symbol(), {.value = "TestPoint"}, {net});
  }
  add_power(builder);
  for (const auto& [title, terminals] : fittings.headers) add_headers(terminals, title, builder);
  if (fittings.clock) add_headers(add_clock(*fittings.clock, builder), "Clock", builder);
  builder.start_block("Supplies of the chips, and spare units", Section::supplies);
  builder.finish_chips();
}

}  // namespace lpcircuit::board
