#include "simulate/runner.h"

#include <cmath>

#include "base/random.h"
#include "compile/netlist.h"
#include "engine/native/transient.h"
#include "engine/ngspice/ngspice.h"
#include "parts/part_parameters.h"

namespace lpcircuit {

std::string_view to_string(Engine engine) {
  return engine == Engine::ngspice ? "ngspice" : engine == Engine::native ? "native" : "auto";
}

// Its time goes into factoring, and its steps grow with the amplifiers. Each diode with a drop
// costs it many iterations whenever it turns on.
bool is_too_large_for_ngspice(const Testbench& testbench) {
  constexpr int most_opamps = 1000, most_drops = 40, most_chip_amplifiers = 120;
  constexpr double most_work = 2e9;
  const Deck& deck = testbench.deck;
  const PartCounts counts = count_parts(deck.circuit);
  if (deck.makeup.has_twins()) return counts.opamps > most_chip_amplifiers;
  const bool has_drops =
      !deck.makeup.is_chip() && at_level(deck.parts, deck.level).diode_drop_volts > 0;
  return (has_drops && counts.diodes > most_drops) || counts.opamps > most_opamps ||
         counts.opamps * NodalSystem(network_of(deck, deck.circuit)).iteration_flops() > most_work;
}

bool is_too_long_for_ngspice(const Design& design, long steps) {
  constexpr double most_work = 2e6;
  constexpr int resistors_an_opamp = 10;  // What its model costs ngspice.
  const int parts = design.counts.resistors + resistors_an_opamp * design.counts.opamps;
  return static_cast<double>(steps) * parts > most_work;
}

Engine choose_engine(const Testbench& testbench, Engine asked, bool many_runs,
                     std::vector<std::string>& notes) {
  const bool has_models = testbench.deck.makeup.runs_natively();
  const bool native = asked == Engine::automatic
                          ? has_models && (many_runs || is_too_large_for_ngspice(testbench))
                          : asked == Engine::native;
  if (!native) return Engine::ngspice;
  if (has_models && !testbench.edited) return Engine::native;
  notes.emplace_back(testbench.edited
                         ? "the netlist has been edited, so it runs in ngspice"
                         : "the native engine lacks the netlist's models, so it runs in ngspice");
  return Engine::ngspice;
}

Run run_circuit(const Design& design, const Circuit& circuit, NodalSystem& system, Engine engine,
                const Deadline& deadline, const Run& before) {
  const Deck& deck = testbench_of(design).deck;
  if (engine == Engine::native || deck.transient.probes.empty()) {
    system.set_gates(before.volts.empty() ? system.network().power_on : before.volts);
    // As in the netlist, small circuits can afford tighter steps.
    const double tolerance =
        3e-3 * std::clamp(std::pow(design.counts.opamps / 250.0, 1.5), 0.02, 1.0);
    return integrate(system, deck.transient, {bandwidth(deck.parts), tolerance}, deadline,
                     before.volts);
  }
  return run_ngspice(deck, netlist_with(design, circuit),
                     makeup_of(design).runs_natively() || !testbench_of(design).edited, deadline,
                     testbench_of(design).edited ? design.problem.file : "", before);
}

Run run_disturbed(const Design& design, const Circuit& circuit, std::vector<double> rest,
                  const Deadline& deadline) {
  // Of full scale. It is ten times what ngspice's steps resolve: with less, they damp growing
  // modes.
  constexpr double disturbance = 0.005;
  const Deck& deck = testbench_of(design).deck;
  const std::vector<char> held = network_of(deck, circuit).held;
  Random random(1);
  for (size_t node = 0; node < rest.size(); ++node) {
    if (held[node] == 0) rest[node] += disturbance * deck.transient.signal_volts * random.uniform();
  }
  return run_ngspice_from(deck, netlist_with(design, circuit), rest, deadline);
}

}  // namespace lpcircuit
