// The check and its shortcuts, on networks whose modes are known.
#include "engine/native/stability.h"

#include <gtest/gtest.h>

#include <cmath>

#include "base/random.h"
#include "engine/native/krylov.h"

namespace lpcircuit::test {
namespace {

constexpr double unit_bandwidth = 1, long_horizon = 1e10;
constexpr int ample_solves = 20'000;

class Oscillators {
 public:
  Oscillators() { network_.size = 1; }

  // A pair of modes at that frequency, in rad/s. The `cancelled` siemens change neither, but make
  // them the small difference of large numbers.
  void add(double frequency, double damping_ratio, double cancelled = 0) {
    const Node a = network_.size++, b = network_.size++;
    const double decay = frequency * damping_ratio;
    const double turn = frequency * std::sqrt(1 - damping_ratio * damping_ratio);
    // The trace is twice the decay, and the determinant is the square of the frequency.
    network_.branches.push_back({a, ground, a, ground, decay + cancelled});
    network_.branches.push_back({b, ground, b, ground, decay - cancelled});
    network_.branches.push_back({a, ground, b, ground, std::hypot(turn, cancelled)});
    network_.branches.push_back({b, ground, a, ground, -std::hypot(turn, cancelled)});
    for (const Node node : {a, b}) network_.capacitors.push_back({node, ground, node, ground, 1});
  }

  // Some of them have little damping, so that Arnoldi's method is called on.
  void add_stable_ones(Random& random) {
    for (int k = 0; k < 60; ++k)
      add(std::pow(10, -2 + 2 * random.uniform()), k < 6 ? 0.02 : 0.6 + 0.3 * random.uniform());
  }

  [[nodiscard]] NodalSystem system() const {
    Network network = network_;
    network.held.resize(network.size);
    network.held[ground] = 1;
    network.power_on.resize(network.size);
    return NodalSystem(std::move(network));
  }

 private:
  Network network_;
};

bool is_called_stable(const Oscillators& oscillators) {
  NodalSystem system = oscillators.system();
  return check_stability(system, unit_bandwidth, long_horizon, ample_solves).verdict ==
         Stability::Verdict::stable;
}

TEST(StabilityCheck, FindsOneGrowingModeAtAnyFrequencyUpToTheBandwidth) {
  Random random(1);
  for (int decade = 0; decade <= 6; ++decade) {
    const double frequency = std::pow(10, -decade);
    for (const double ratio : {-0.5, -1e-2, -1e-3, 0.02, 0.5}) {
      SCOPED_TRACE(testing::Message() << frequency << " rad/s, damping ratio " << ratio);
      Oscillators oscillators;
      oscillators.add_stable_ones(random);
      oscillators.add(frequency, ratio);
      EXPECT_EQ(is_called_stable(oscillators), ratio > 0);
    }
  }
}

// Rounding takes these modes across the edge, about half of them to the stable side.
TEST(StabilityCheck, IsNotFooledBySinglePrecision) {
  Random random(2);
  for (int trial = 0; trial < 60; ++trial) {
    const double frequency = 0.01 * (2 + random.uniform());
    const double cancelled = frequency * std::pow(10, 3 + random.uniform());
    Oscillators growing;
    growing.add(frequency, -1e-3, cancelled);
    EXPECT_FALSE(is_called_stable(growing)) << trial;
  }
}

TEST(StabilityCheck, NeedsNoDoublePrecisionOnAnOrdinaryCircuit) {
  Random random(3);
  Oscillators oscillators;
  oscillators.add_stable_ones(random);
  NodalSystem system = oscillators.system();
  // Without its shortcuts, the filter takes ten times these solves.
  EXPECT_TRUE(is_clearly_stable(system, unit_bandwidth, long_horizon, /*most_solves=*/60));
}

TEST(Krylov, SeesALastingModeThatIsSmallAmongSlowOnes) {
  Random random(4);
  std::vector<double> factors(500), start(factors.size(), 1);
  for (double& factor : factors) factor = 0.5 * random.uniform();
  factors[1] = 0.99;
  factors[2] = -0.98;
  int passes = 0;
  const auto filter = [&](std::span<double> vector) {
    ++passes;
    for (size_t k = 0; k < vector.size(); ++k) vector[k] *= factors[k];
  };
  start[0] = 2e-4;
  EXPECT_TRUE(dies_away(start, filter, /*radius=*/1, /*vanished=*/1e-4));
  EXPECT_LT(passes, 40);
  EXPECT_FALSE(dies_away(start, filter, /*radius=*/0.985, /*vanished=*/1e-4));
  for (const double lasting : {1.0, -1.0, 1.001, 3.0}) {
    factors[0] = lasting;
    EXPECT_FALSE(dies_away(start, filter, /*radius=*/1, /*vanished=*/1e-4)) << lasting;
  }
}

}  // namespace
}  // namespace lpcircuit::test
