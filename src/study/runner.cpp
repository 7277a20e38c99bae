#include "study/runner.h"

#include "circuit/figures.h"
#include "circuit/spice_reader.h"
#include "engine/ngspice.h"
#include "engine/transient.h"

namespace lpcircuit {

std::string_view to_string(Engine engine) {
  return engine == Engine::ngspice ? "ngspice" : engine == Engine::native ? "native" : "auto";
}

Engine choose_engine(const Design& design, Engine asked, bool many_runs,
                     std::vector<std::string>& notes) {
  constexpr int most_opamps_for_ngspice = 1000;
  const bool native = asked == Engine::automatic
                          ? many_runs || design.counts.opamps > most_opamps_for_ngspice
                          : asked == Engine::native;
  if (!native) return Engine::ngspice;
  if (design.rig->modelled && !design.rig->edited) return Engine::native;
  notes.emplace_back(design.rig->edited
                         ? "the netlist has been edited, so it runs in ngspice"
                         : "the native engine lacks the netlist's models, so it runs in ngspice");
  return Engine::ngspice;
}

Run run_circuit(const Design& design, const Circuit& circuit, NodalSystem& system, Engine engine,
                const Deadline& deadline) {
  const Bench& bench = design.rig->bench;
  if (engine == Engine::native || bench.transient.probes.empty()) {
    system.set_gates(system.network().power_on);
    return integrate(system, bench.transient, {bandwidth(bench.parts)}, deadline);
  }
  return run_ngspice(bench, rewrite_parts(design.netlist, bench.circuit, circuit), deadline);
}

}  // namespace lpcircuit
