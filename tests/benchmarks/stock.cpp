// Every netlist in stock ngspice, against lpcircuit's own answer for it.
#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <csignal>

#include "lpcircuit/lpcircuit.h"
#include "measure.h"
#include "studies.h"
#include "support/stock_ngspice.h"
#include "testbench/score.h"

namespace lpcircuit::benchmark {
namespace {

std::string outcome_of(const Design& design, bool warned) {
  constexpr int cpu_seconds = 120;
  const test::StockRun stock = test::run_design_in_stock_ngspice(design, cpu_seconds);
  if (stock.code == -SIGKILL || stock.code == -SIGXCPU) return "slow";
  if (stock.x.empty()) return "ABORTED";
  const Result own = simulate(design, {Engine::native});
  if (own.status == Status::unsettled) return "unsettled";
  const double apart = test::distance_from(design, own, stock.x);
  return fmt::format("{} {:.1e}",
                     apart <= 0.01 ? "agrees"
                     : warned      ? "cut short"
                                   : "DIFFERS",
                     apart);
}

struct StockCost {
  double seconds, error;
};

// Empty if it takes long, or fails.
std::optional<StockCost> stock_cost(const std::string& program, const std::string& file) {
  constexpr int cpu_seconds = 10;
  const std::string netlist = scratch() / "circuit.cir";
  measure_command({program, "compile", file, "-o", netlist});
  const Design design = load_netlist(netlist);
  const auto start = std::chrono::steady_clock::now();
  const test::StockRun stock = test::run_design_in_stock_ngspice(design, cpu_seconds);
  const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - start;
  if (stock.x.empty()) return std::nullopt;
  const Scorer scorer(design.problem, design.reference, /*unique=*/false);
  const Errors errors = scorer.errors(stock.x);
  return {{spent.count(), std::max(errors.relative_objective, errors.relative_violation)}};
}

}  // namespace

void netlist_costs(const Files& words) {
  Files files = words;
  const std::string earlier = take_option(files, "--earlier").at(0);
  double seconds = 0, earlier_seconds = 0, logarithms = 0, count = 0;
  for (const std::string& file : files) {
    const std::optional<StockCost> then = stock_cost(earlier, file);
    const std::optional<StockCost> now = then ? stock_cost(LPCIRCUIT_PROGRAM, file) : std::nullopt;
    fmt::print("{:14} ", std::filesystem::path(file).filename().string());
    if (!now) {
      fmt::print("{}\n", then ? "FAILED" : "the earlier netlist is too slow");
      continue;
    }
    fmt::print("{:.2f} of {:.2f} s, with an error of {:.2e} against {:.2e}\n",
               now->seconds / then->seconds, then->seconds, now->error, then->error);
    std::fflush(stdout);
    seconds += now->seconds;
    earlier_seconds += then->seconds;
    logarithms += std::log(now->seconds / then->seconds);
    ++count;
  }
  fmt::print("{} netlists take {:.2f} of the time in all, and {:.2f} as a geometric mean\n", count,
             seconds / earlier_seconds, std::exp(logarithms / count));
}

void stock_ngspice(const Files& files) {
  constexpr size_t most_columns = 100;
  for (const std::string& file : files) {
    const Problem problem = read_problem(file);
    if (problem.columns.size() > most_columns) continue;
    for (const Topology topology : topologies()) {
      try {
        const Design design = compile(problem, {.topology = topology});
        const bool warned =
            std::ranges::count(design.warnings, DiagnosticCode::time_scales, &Diagnostic::code) > 0;
        fmt::print("{:14} {:12} {}{}\n", std::filesystem::path(file).filename().string(),
                   to_string(topology), outcome_of(design, warned), warned ? ", warned" : "");
        std::fflush(stdout);
      } catch (const InputError&) {  // The topology does not take the problem.
      }
    }
  }
}

}  // namespace lpcircuit::benchmark
