#include <algorithm>
#include <bit>
#include <cmath>
#include <unordered_map>
#include <utility>

#include "base/ensure.h"
#include "base/refuse.h"
#include "parts/part_parameters.h"
#include "simulate/refined_board.h"
#include "simulate/runner.h"

namespace lpcircuit {

SimulatedConverters::SimulatedConverters(const Design& design, const Circuit& circuit,
                                         Engine engine, bool quick)
    : SimulatedConverters(design, circuit,
                          NodalSystem(network_of(testbench_of(design).deck, circuit)), {}) {
  engine_ = engine;
  quick_ = quick && engine == Engine::native;
}

SimulatedConverters::SimulatedConverters(const Design& design, Circuit circuit, NodalSystem system,
                                         std::vector<double> near)
    : design_(design),
      deck_(testbench_of(design).deck),
      circuit_(std::move(circuit)),
      system_(std::move(system)),
      near_(std::move(near)) {
  std::unordered_map<std::string, Wiring> by_block;
  for (int k = 0; k < std::ssize(circuit_.parts); ++k) {
    const Part& part = circuit_.parts[k];
    Wiring& wiring = by_block[circuit_.blocks[part.block].id.name];
    if (std::holds_alternative<Dac>(part.device))
      (part.role.purpose == Purpose::rest_level ? wiring.level : wiring.source) = k;
    if (std::holds_alternative<Leak>(part.device)) wiring.leak = k;
    if (std::holds_alternative<Adc>(part.device)) wiring.adc = k;
  }
  for (const Node probe : deck_.transient.probes) {
    const bool rectifies = testbench_of(design).equations.channels[wiring_.size()].sign != 0;
    Wiring& wiring = wiring_.emplace_back(by_block[circuit_.nodes[probe]]);
    if (std::min({wiring.source, wiring.leak, wiring.adc, rectifies ? wiring.level : 0}) < 0) {
      refuse({design.problem.file}, Code::bad_netlist,
             "block {} lacks a converter or its leak, which refinement needs",
             circuit_.nodes[probe]);
    }
    const double seed = std::get<Adc>(circuit_.parts[wiring.adc].device).seed;
    wiring.noise =
        Random(Random(std::bit_cast<std::uint64_t>(seed)).bits() + Random(wiring_.size()).bits());
  }
}

Stability::Verdict SimulatedConverters::stability() {
  constexpr int most_solves = 20'000;
  if (!makeup_of(design_).has_linear_model()) return Stability::Verdict::stable;
  system_.set_gates(run_.volts);
  return check_stability(system_, bandwidth(deck_.parts), linear_horizon_seconds(deck_),
                         most_solves)
      .verdict;
}

void SimulatedConverters::write(Converters::Counts sources, Converters::Counts levels, int leak,
                                const Deadline& deadline) {
  ensure(sources.size() == wiring_.size() && levels.size() == wiring_.size(),
         "a source and a level for each channel");
  deadline.check();
  const double factor = leak_factor(leak);
  for (size_t k = 0; k < wiring_.size(); ++k) {
    for (const auto& [part, count] :
         {std::pair(wiring_[k].source, sources[k]), {wiring_[k].level, levels[k]}}) {
      if (part < 0) continue;
      Dac& dac = std::get<Dac>(circuit_.parts[part].device);
      dac.setting = {dac.setting.node, count * dac.step_volts};
    }
    std::get<Leak>(circuit_.parts[wiring_[k].leak].device).setting = factor;
  }
  if (std::exchange(leak_factor_, factor) == factor && !run_.volts.empty()) {
    system_.move_sources(network_of(deck_, circuit_));
  } else {
    system_.reload(network_of(deck_, circuit_));
  }
  seconds += deck_.parts.conversion_seconds;
  reads_ = 0;

  const Run before = std::exchange(run_, {Run::Ending::settled});
  if (quick_) {
    const std::vector<double>& start = before.volts.empty() ? near_ : before.volts;
    run_.volts = (start.empty() ? find_equilibrium(system_, system_.network().power_on,
                                                   search_from_power_on(deck_))
                                : find_equilibrium(system_, start, search_from_nearby(deck_)))
                     .value_or(std::vector<double>());
    if (!run_.volts.empty() && stability() == Stability::Verdict::stable) return;
  }
  run_ = run_circuit(design_, circuit_, system_, engine_, deadline, before);
  if (run_.ending == Run::Ending::settled)
    hid_instability |= stability() == Stability::Verdict::unstable;
  if (!first_run) first_run = run_;
}

double SimulatedConverters::volts_at(size_t probe, double time) const {
  const auto& [times, volts] = run_.trace;
  const size_t width = wiring_.size();
  const size_t after = std::ranges::upper_bound(times, time) - times.begin();
  if (after < times.size()) {
    return std::lerp(volts[(after - 1) * width + probe], volts[after * width + probe],
                     (time - times[after - 1]) / (times[after] - times[after - 1]));
  }
  if (run_.ending != Run::Ending::restless) return run_.volts[deck_.transient.probes[probe]];
  // The run was ended in a steady oscillation, which a later reading meets at some other phase.
  const size_t back = static_cast<size_t>(37 * reads_ * reads_) % times.size();
  return volts[(times.size() - 1 - back) * width + probe];
}

void SimulatedConverters::read(std::span<std::int32_t> counts) {
  const double wait = testbench_of(design_).wait_seconds / leak_factor_;
  const double most = full_count(design_.options.converter_bits);
  const std::vector<double>& own_noise = testbench_of(design_).reading_noise_volts;
  ensure(counts.size() == wiring_.size(), "a count for each channel");
  ++reads_;
  for (size_t k = 0; k < wiring_.size(); ++k) {
    const Adc& adc = std::get<Adc>(circuit_.parts[wiring_[k].adc].device);
    const double volts = (1 + adc.gain_error) * volts_at(k, reads_ * wait) + adc.offset_volts;
    const double analog = own_noise.empty() ? 0 : own_noise[k] / adc.step_volts;
    const double noise =
        std::hypot(deck_.parts.converter_noise_counts, analog) * wiring_[k].noise.gaussian();
    counts[k] = static_cast<std::int32_t>(
        std::fmin(std::fmax(std::round(volts / adc.step_volts + noise), -most), most));
  }
  seconds += wait + deck_.parts.conversion_seconds;
}

}  // namespace lpcircuit
