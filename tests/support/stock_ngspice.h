// A design's netlist in `ngspice -b`, as a user would run it.
#pragma once

#include <string>
#include <vector>

#include "lpcircuit/simulate.h"

namespace lpcircuit::test {

struct StockRun {
  int code = 0;
  std::string log;
  std::vector<double> x = {};  // At the end. Empty if the run did not get there.
};

StockRun run_design_in_stock_ngspice(const Design& design, int cpu_seconds = 600);

// The relative difference in the objective and, where the optimizer is unique, in x.
double distance_from(const Design& design, const Result& result, const std::vector<double>& x);

}  // namespace lpcircuit::test
