#include "support/stock_ngspice.h"

#include <algorithm>
#include <cmath>

#include "problem/evaluate.h"
#include "support/process.h"

namespace lpcircuit::test {

StockRun run_design_in_stock_ngspice(const Design& design, int cpu_seconds) {
  const TemporaryFolder folder;
  folder.write("circuit.cir", design.netlist);
  const std::string limit = "prlimit --cpu=" + std::to_string(cpu_seconds);
  const Finished finished =
      Process(split(limit + " ngspice -b -r out.raw circuit.cir"), folder.path()).wait();
  StockRun run{finished.code, finished.out + finished.err};
  if (run.code != 0 || run.log.find("aborted") != std::string::npos) return run;
  const std::map<std::string, double> volts = final_values(folder.path() / "out.raw");
  for (const auto& [name, node, scale, offset] : design.variables)
    run.x.push_back(offset + (node.empty() ? 0 : scale * volts.at("v(" + node + ")")));
  return run;
}

double distance_from(const Design& design, const Result& result, const std::vector<double>& x) {
  const auto over = [](double value, double size) { return value / (size < 1e-6 ? 1 : size); };
  const auto [quadratic, linear, total] = objective_at(design.problem, result.x);
  const double objective = over(std::abs(objective_at(design.problem, x).total - total),
                                std::max({std::abs(quadratic), std::abs(linear), std::abs(total)}));
  std::vector<double> moves = x;
  for (size_t j = 0; j < moves.size(); ++j) moves[j] -= result.x[j];
  return std::max(objective,
                  result.unique ? over(largest_magnitude(moves), largest_magnitude(result.x)) : 0);
}

}  // namespace lpcircuit::test
