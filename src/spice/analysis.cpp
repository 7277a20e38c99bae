#include "spice/analysis.h"

#include "base/append.h"
#include "chip/chip_netlist.h"
#include "lpcircuit/quantity.h"
#include "parts/part_parameters.h"

namespace lpcircuit {
namespace {

// Stored netlists are known by it too.
constexpr std::string_view stock_options_head = ".options abstol=1e-9 trtol=";

bool has_switches(const Circuit& circuit) { return has_any<IdealDiode>(circuit); }

// ngspice gives up on a step below 1e-11 of the longest. At power-on it takes steps down to about
// 1e-4/bandwidth where switches close, and 1e-2/bandwidth elsewhere.
double longest_step_seconds(const Deck& deck) {
  return (has_switches(deck.circuit) ? 3e5 : 1e8) / bandwidth(deck.parts);
}

// ngspice limits each capacitor's error relative to its own charge, or to this floor. The floor
// keeps it from resolving capacitors that are nearly empty, or too small to matter.
double charge_floor(const Deck& deck) {
  std::vector<double> farads;
  for (const auto& [k, capacitor] : devices_of<Capacitor>(deck.circuit)) {
    if (capacitor.b != ground) farads.push_back(capacitor.farads);
  }
  const double opamp_siemens = 1e-5 / deck.parts.output_ohms;  // As in the models.
  const double typical =
      farads.empty() ? opamp_siemens / bandwidth(deck.parts) : std::ranges::min(farads);
  return charge_weight(deck) * typical * deck.transient.signal_volts;
}

// Final voltages need no tight steps, but the settling time does. Small circuits can afford more,
// but at short steps some vendors' models lose their digits, or have nodes that float.
double tight_step_tolerance(const Deck& deck) {
  if (deck.plant) return 2;
  if (deck.transient.from_operating_point) return 1;
  return std::clamp(count_parts(deck.circuit).opamps / 1000.0, 0.01, 0.3);
}

// Only such circuits gain from wider tolerances. Diodes with a drop cost more iterations than the
// longer steps save.
bool has_only_opamps_and_sharp_diodes(const Deck& deck) {
  const PartCounts counts = count_parts(deck.circuit);
  return !deck.makeup.is_chip() && !deck.transient.from_operating_point &&
         at_level(deck.parts, deck.level).diode_drop_volts == 0 &&
         counts.comparators + counts.multipliers + counts.shapers == 0;
}

// Stock ngspice keeps its first pivots, whose noise at long steps would stall it. Newton's method
// is exact on the right linear pieces, so it can stop early at no cost.
std::string stock_options(const Deck& deck) {
  if (deck.plant || deck.is_loose || !has_only_opamps_and_sharp_diodes(deck)) return "";
  return fmt::format(
      "* Wider tolerances for stock ngspice. lpcircuit simulate has its own.\n"
      "{}{:.2g} vntol={:.3g}\n",
      stock_options_head, std::clamp(count_parts(deck.circuit).opamps / 100.0, 0.1, 3.0),
      1e-4 * deck.transient.signal_volts);
}

std::string save_lines(const Deck& deck, const std::vector<std::string>& names) {
  constexpr size_t nodes_a_line = 8;
  const std::vector<Node> saved = deck.plant ? deck.plant->saved() : deck.transient.probes;
  std::string text;
  for (size_t i = 0; i < saved.size(); ++i) {
    if (i % nodes_a_line == 0) text += ".save";
    append(text, " v({})", names[saved[i]]);
    if ((i + 1) % nodes_a_line == 0 || i + 1 == saved.size()) text += '\n';
  }
  return text;
}

}  // namespace

// A closing switch evens out its two nodes in femtoseconds, which need not be followed.
double charge_weight(const Deck& deck) {
  const bool own_models = deck.level == Level::behavioral && !deck.makeup.is_measured();
  return own_models && has_switches(deck.circuit) ? 1e12 : 1;
}

double step_tolerance(const Deck& deck) {
  const double widening = std::clamp(count_parts(deck.circuit).opamps / 100.0, 1.0, 4.0);
  return tight_step_tolerance(deck) * (has_only_opamps_and_sharp_diodes(deck) ? widening : 1);
}

bool takes_long_steps(const Deck& deck) {
  return step_tolerance(deck) > tight_step_tolerance(deck);
}

bool is_for_stock_ngspice(std::string_view statement) {
  return statement.starts_with(stock_options_head);
}

double longest_run_seconds(const Deck& deck) {
  constexpr double most_steps = 2e4;  // Up to a minute, for a hundred columns.
  return parse_quantity(fmt::format("{:.2g}", most_steps * longest_step_seconds(deck)), "").value();
}

std::string temperature_line(const Circuit& circuit) {
  return circuit.celsius ? fmt::format(".options temp={}\n", *circuit.celsius) : "";
}

std::string analysis_text(const Deck& deck) {
  const Transient& transient = deck.transient;
  std::string text = deck.plant ? "\n* The loop, from power-on\n"
                                : "\n* From power-on until well after the circuit has settled\n";
  // In some vendors' op-amps, Newton's method never gets within ngspice's usual tolerances.
  const std::string newton =
      transient.from_operating_point
          ? "vntol=1e-4 abstol=1e-6 itl4=100 rshunt=1e10"
          : fmt::format("vntol={:.3g} abstol=1e-11", 1e-6 * transient.signal_volts);
  text += deck.is_loose ? fmt::format("{}\n", loose_options)
                        : fmt::format(".options method=gear trtol={:.2g} {} chgtol={:.3g}\n",
                                      tight_step_tolerance(deck), newton, charge_floor(deck));
  text += stock_options(deck);
  const std::vector<std::string> names = flat_node_names(deck);
  for (const auto& [node, volts] : transient.precharges)
    append(text, ".ic v({})={}\n", names[node], volts);
  const double stop = transient.stop_seconds;
  const double longest = deck.plant ? deck.plant->longest_step_seconds
                                    : std::min(stop / 20, longest_step_seconds(deck));
  return text + temperature_line(deck.circuit) + save_lines(deck, names) +
         fmt::format(".tran {:.3g} {} 0 {:.3g}{}\n",
                     std::min(10 / bandwidth(deck.parts), stop / 100), stop, longest,
                     transient.from_operating_point ? "" : " uic");
}

}  // namespace lpcircuit
