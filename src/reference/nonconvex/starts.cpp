// Where local searches begin.
#include "reference/nonconvex/searches.h"

#include <algorithm>
#include <cmath>
#include <random>

#include "reference/kkt.h"

namespace lpcircuit::digital {

std::vector<std::vector<double>> scattered_starts(const Problem& problem,
                                                  std::vector<double> center, int count) {
  constexpr double widest_range = 1e3;  // In reaches. Wider bounds only stand for infinity.
  clamp_to_bounds(problem, center);
  std::vector<std::vector<double>> starts(count, center);
  std::mt19937 random;  // The standard fixes its output, but not that of the distributions.
  for (int k = 1; k < count; ++k) {
    for (size_t j = 0; j < center.size(); ++j) {
      const Column& column = problem.columns[j];
      const double reach = (1 + std::abs(center[j])) * (1 + k * k / 25.0);
      double low = column.lower;
      double high = column.upper;
      if (high - low > widest_range * reach) {
        low = std::max(low, center[j] - reach);
        high = std::min(high, center[j] + reach);
      }
      starts[k][j] = low + (high - low) * static_cast<double>(random()) / std::mt19937::max();
    }
  }
  return starts;
}

}  // namespace lpcircuit::digital
