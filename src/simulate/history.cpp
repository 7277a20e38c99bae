#include <cmath>

#include "compile/validate.h"
#include "testbench/score.h"

namespace lpcircuit {

std::vector<Moment> history(const Design& design, const Result& result, size_t most) {
  const auto& [nodes, seconds, volts] = result.waveforms;
  if (seconds.size() < 2 || most == 0) return {};
  const Scorer scorer(design.problem, design.reference, result.unique,
                      has_binaries(design.problem, design.options));
  const double ratio = seconds.size() <= most
                           ? 1
                           : std::pow(seconds.back() / seconds[1], 1 / static_cast<double>(most));
  std::vector<Moment> moments;
  for (size_t row = 0; row < seconds.size(); ++row) {
    if (row > 1 && row + 1 < seconds.size() && seconds[row] < ratio * moments.back().seconds)
      continue;
    Moment& moment = moments.emplace_back(Moment{seconds[row]});
    size_t next = row * nodes.size();
    for (const VariableNode& variable : design.variables) {
      moment.x.push_back(variable.offset +
                         (variable.node.empty() ? 0 : variable.scale * volts[next++]));
    }
    moment.error = scorer.errors(moment.x);
  }
  return moments;
}

}  // namespace lpcircuit
