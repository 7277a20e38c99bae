#include "simulate/conditions.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/ranges.h"
#include "base/refuse.h"
#include "compile/netlist.h"
#include "engine/native/noise.h"
#include "parts/part_parameters.h"
#include "spice/reader.h"
#include "testbench/sampler.h"
#include "testbench/testbench.h"
#include "topology/kit/ids.h"

namespace lpcircuit {
namespace {

constexpr double lowest_hz = 0.1;  // As datasheets have it.
constexpr double boltzmann = 1.380649e-23;
constexpr size_t most_ranked = 50;

struct Origin {
  int part;
  const char* kind;
};

class NoiseModel {
 public:
  NoiseModel(const Design& design, const std::vector<double>& volts)
      : design_(design),
        deck_(testbench_of(design).deck),
        parts_(at_level(deck_.parts, deck_.level)),
        system_(network_of(deck_, deck_.circuit)) {
    if (highest_hz() <= lowest_hz) {
      refuse(Code::bad_option,
             "--noise counts from 0.1 Hz up, and these op-amps are too slow for that");
    }
    system_.set_gates(volts);
    for (int k = 0; k < std::ssize(deck_.circuit.parts); ++k) add_sources(k);
  }

  [[nodiscard]] double highest_hz() const { return 10 * parts_.gbw_hz; }

  [[nodiscard]] std::vector<std::vector<double>> variances(std::span<const Node> outputs,
                                                           const Deadline& deadline) const {
    return noise_variances(system_, sources_, outputs, lowest_hz, highest_hz(), deadline);
  }

  [[nodiscard]] NoiseSource describe(size_t source, double share) const {
    const Part& part = deck_.circuit.parts[origins_[source].part];
    return {instance_name(deck_.circuit, part), origins_[source].kind,
            describe_part(design_.problem, deck_.circuit, part), share};
  }

 private:
  void add_sources(int k) {
    const Device& device = deck_.circuit.parts[k].device;
    const auto add = [&](const char* kind, const NoiseCurrent& current) {
      if (current.white == 0 || current.from == current.to) return;
      sources_.push_back(current);
      origins_.push_back({k, kind});
    };
    const auto first_branch = [&] {
      return system_.network().branches[system_.network().first_branch[k]];
    };
    if (std::holds_alternative<Resistor>(device) || std::holds_alternative<Leak>(device)) {
      const double kelvins = 273.15 + deck_.circuit.celsius.value_or(rated_celsius);
      const Branch branch = first_branch();
      add("resistor", {branch.from, branch.to, 4 * boltzmann * kelvins * branch.siemens});
    } else if (const auto* amp = std::get_if<OpAmp>(&device)) {
      const Branch input = first_branch();
      add("voltage noise",
          {input.from, input.to, std::pow(parts_.noise_volts_per_root_hz * input.siemens, 2),
           parts_.noise_corner_hz});
      for (const Node pin : {amp->plus, amp->minus})
        add("current noise", {ground, pin, std::pow(parts_.noise_amps_per_root_hz, 2)});
    }
  }

  const Design& design_;
  const Deck& deck_;
  PartSet parts_;
  NodalSystem system_;
  std::vector<NoiseCurrent> sources_;
  std::vector<Origin> origins_;
};

void require_noise_model(const Design& design) {
  constexpr double most_pairs = 2e7;  // Of an output and a part.
  const Testbench& testbench = testbench_of(design);
  const FileLine at{design.problem.file};
  if (!testbench.deck.makeup.has_linear_model())
    refuse(at, Code::unsupported, "--noise needs a circuit of the parts that lpcircuit models");
  if (static_cast<double>(testbench.deck.transient.probes.size() *
                          testbench.deck.circuit.parts.size()) > most_pairs)
    refuse(at, Code::unsupported,
           "the circuit is too large for --noise: its amplifiers times its parts are above 2e7");
}

// At the first round's point. A channel that rests there may conduct later, so none is taken to be
// quieter than the median of those that conduct.
std::vector<double> reading_noise(const Design& design, const Deadline& deadline) {
  const Deck& deck = testbench_of(design).deck;
  NodalSystem system(network_of(deck, deck.circuit));
  const auto rest = find_equilibrium(system, system.network().power_on, search_from_power_on(deck));
  if (!rest) throw SimulatorError("--noise: the first round has no equilibrium");
  std::vector<double> volts, conducting;
  for (const std::vector<double>& variances :
       NoiseModel(design, *rest).variances(deck.transient.probes, deadline)) {
    const Node probe = deck.transient.probes[volts.size()];
    volts.push_back(std::sqrt(sum_of(variances)));
    if (std::abs((*rest)[probe]) > 1e-3 * deck.transient.signal_volts)
      conducting.push_back(volts.back());
  }
  std::ranges::sort(conducting);
  for (double& own : volts)
    raise_to(own, conducting.empty() ? 0 : conducting[conducting.size() / 2]);
  return volts;
}

}  // namespace

std::optional<Design> under_conditions(const Design& design, const SimulateOptions& options) {
  if (!design.rig) return std::nullopt;
  if (options.noise) require_noise_model(design);
  const Testbench& given = testbench_of(design);
  const bool drifts = options.celsius && !given.deck.circuit.celsius;
  const bool noisy = options.noise && is_refined(design) && given.reading_noise_volts.empty();
  if (!drifts && !noisy) return std::nullopt;
  if (drifts) require_unedited_chip(design, "--temperature");
  Design changed = design;
  if (design.chip) {
    ChipConditions conditions = design.chip->conditions;
    conditions.celsius = options.celsius.value();
    changed = chip_under(design, conditions);
  }
  const auto testbench = std::make_shared<Testbench>(testbench_of(changed));
  changed.rig = testbench;
  if (drifts) {
    Circuit& circuit = testbench->deck.circuit;
    circuit = at_temperature(circuit, design.options.parts, *options.celsius);
    changed.netlist = rewrite_parts(changed.netlist, given.deck.circuit, circuit);
  }
  if (noisy)
    testbench->reading_noise_volts = reading_noise(changed, Deadline(options.timeout_seconds));
  return changed;
}

Noise noise_at(const Design& design, const std::vector<double>& volts, const Deadline& deadline) {
  const Testbench& testbench = testbench_of(design);
  const NoiseModel model(design, volts);
  std::vector<Node> outputs;
  for (const Meter& meter : testbench.x) {
    if (!meter.taps.empty()) outputs.push_back(meter.taps[0].node);
  }
  const std::vector<std::vector<double>> variances = model.variances(outputs, deadline);
  Noise noise{lowest_hz, model.highest_hz()};
  std::vector<double> by_source(variances.empty() ? 0 : variances[0].size());
  auto next = variances.begin();
  for (const Meter& meter : testbench.x) {
    noise.x.push_back(0);
    noise.largest.emplace_back();
    if (meter.taps.empty()) continue;
    const std::vector<double>& own = *next++;
    const double total = sum_of(own);
    if (total == 0) continue;
    const double scale = std::abs(meter.taps[0].weight);
    const auto loudest = std::ranges::max_element(own);
    noise.x.back() = scale * std::sqrt(total);
    noise.largest.back() = model.describe(loudest - own.begin(), *loudest / total);
    for (size_t s = 0; s < own.size(); ++s) by_source[s] += scale * scale * own[s];
  }

  const double total = sum_of(by_source);
  std::vector<size_t> order(total > 0 ? by_source.size() : 0);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater{}, [&](size_t s) { return by_source[s]; });
  order.resize(std::min(order.size(), most_ranked));
  for (const size_t s : order) noise.sources.push_back(model.describe(s, by_source[s] / total));

  const std::vector<double>& x = design.reference.x;
  const double size = std::sqrt(std::inner_product(x.begin(), x.end(), x.begin(), 0.0));
  noise.relative = std::sqrt(total) / (size < 1e-6 ? 1 : size);
  const auto adcs = devices_of<Adc>(testbench.deck.circuit);
  if (!adcs.empty() && !testbench.reading_noise_volts.empty())
    noise.counts = std::ranges::max(testbench.reading_noise_volts) / adcs[0].second.step_volts;
  return noise;
}

}  // namespace lpcircuit
