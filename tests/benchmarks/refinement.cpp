// Refinement with rough parts.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "lpcircuit/lpcircuit.h"
#include "studies.h"
#include "testbench/score.h"
#include "testbench/testbench.h"

namespace lpcircuit::benchmark {
namespace {

std::string name_of(const std::string& file) { return std::filesystem::path(file).stem(); }

Statistics study_of(const Design& design, long boards, double tolerance) {
  return statistics(monte_carlo(design, {.samples = boards, .variation = {tolerance}, .audit = 0}));
}

// The primal-dual hybrid gradient method of Chambolle and Pock (2011), with the diagonal steps of
// Pock and Chambolle (2011) and a gradient step for Q, on the equations that the digital side has.
// An iteration is one product with G. It is stopped by the reference, which favours it.
std::optional<long> pdhg_products(const Design& design, double accuracy, long most) {
  const Testbench& testbench = testbench_of(design);
  const std::vector<Channel>& channels = testbench.equations.channels;
  const Transient& transient = testbench.deck.transient;
  const Scorer scorer(design.problem, design.reference, /*unique=*/false);
  std::vector<double> v(channels.size()), ahead(v.size()),
      volts(testbench.deck.circuit.nodes.size());
  const auto stepped = [&](size_t k, const std::vector<double>& at) {
    double residual = channels[k].constant,
           weight = channels[k].terms.empty() ? channels[k].weight : 0;
    for (const auto& [other, value] : channels[k].terms) {
      residual += value * at[other];
      weight += std::abs(value);
    }
    const double next = v[k] - 0.99 * residual / weight;
    return channels[k].sign * next < 0 ? 0 : next;
  };
  const auto variables = static_cast<size_t>(testbench.equations.variables);
  for (long products = 1; products <= most; ++products) {
    for (size_t k = 0; k < variables; ++k) ahead[k] = 2 * stepped(k, v) - v[k];
    for (size_t k = 0; k < v.size(); ++k) {
      v[k] = k < variables ? (ahead[k] + v[k]) / 2 : stepped(k, ahead);
      volts[transient.probes[k]] = v[k] * transient.signal_volts;
    }
    const bool worth_a_look = products < 100 || products % (products / 100) == 0;
    if (worth_a_look && worst_error(scorer.errors(read_meters(testbench.x, volts))) <= accuracy)
      return products;
  }
  return std::nullopt;
}

}  // namespace

void refinement_yields(const Files& files) {
  constexpr long boards = 20;
  constexpr long most_products = 100'000;
  fmt::print(
      "| problem | yield | rounds: median, most | PDHG's products |\n| --- | --: | --: | --: |\n");
  int good = 0;
  for (const std::string& file : files) {
    const Design design =
        file.ends_with(".cir") ? load_netlist(file) : compile(read_problem(file), {.refine = 60});
    const Statistics stats = study_of(design, boards, 0.01);
    const Spread rounds = stats.rounds.value_or(Spread());
    const std::optional<long> products =
        pdhg_products(design, design.options.accuracy, most_products);
    fmt::print("| {} | {:.0f}% | {}, {} | {} |\n", name_of(file), 100 * stats.yield.share,
               rounds.median, rounds.highest,
               products ? fmt::to_string(*products) : fmt::format("over {}", most_products));
    std::fflush(stdout);
    good += stats.yield.share >= good_yield ? 1 : 0;
  }
  fmt::print("\n{} of {} have a yield of 90% or more.\n", good, files.size());
}

void refinement_bits(const Files& files) {
  fmt::print("| problem | bits | 0.1% | 1% | 5% |\n| --- | --: | --: | --: | --: |\n");
  for (const std::string& file : files) {
    for (const int bits : {8, 12, 16}) {
      const Design design = compile(read_problem(file), {.refine = 100, .converter_bits = bits});
      fmt::print("| {} | {} |", name_of(file), bits);
      for (const double tolerance : {0.001, 0.01, 0.05}) {
        const Statistics stats = study_of(design, 10, tolerance);
        fmt::print(" {} ({:.0f}%) |", stats.rounds.value_or(Spread()).median,
                   100 * stats.yield.share);
      }
      fmt::print("\n");
      std::fflush(stdout);
    }
  }
}

}  // namespace lpcircuit::benchmark
