// Every netlist in stock ngspice, against lpcircuit's own answer for it.
#include <fmt/format.h>

#include <algorithm>
#include <csignal>

#include "lpcircuit/lpcircuit.h"
#include "studies.h"
#include "support/stock_ngspice.h"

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

}  // namespace

void stock_ngspice(const Files& files) {
  constexpr size_t most_columns = 100;
  for (const std::string& file : files) {
    const Problem problem = read_problem(file);
    if (problem.columns.size() > most_columns) continue;
    for (const Topology topology : topologies()) {
      if (topology == Topology::splitting) continue;  // It takes many minutes on the LPs.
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
