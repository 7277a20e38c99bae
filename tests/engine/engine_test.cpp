#include <gtest/gtest.h>

#include <cmath>
#include <random>

#include "engine/native/gate_path.h"
#include "engine/native/sparse_lu.h"
#include "engine/recorder.h"
#include "lpcircuit/monte_carlo.h"
#include "parts/part_parameters.h"
#include "problem/evaluate.h"
#include "support/circuits.h"
#include "support/problems.h"
#include "testbench/sampler.h"
#include "testbench/testbench.h"

namespace lpcircuit::test {
namespace {

Pattern random_pattern(int size, unsigned percent_filled, std::mt19937& random) {
  Pattern pattern{{0}, {}};
  for (int j = 0; j < size; ++j) {
    for (int i = 0; i < size; ++i) {
      if (i == j || random() % 100 < percent_filled) pattern.rows.push_back(i);
    }
    pattern.starts.push_back(static_cast<int>(pattern.rows.size()));
  }
  return pattern;
}

double random_value(std::mt19937& random) {
  return static_cast<double>(random() % 2001) / 1000 - 1;
}

TEST(SparseLu, SolvesRandomSystemsAndTheirTransposes) {
  for (unsigned seed = 0; seed < 120; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    const int size = 1 + static_cast<int>(seed);
    const Pattern pattern = random_pattern(size, std::array{0U, 2U, 6U, 50U}[seed % 4], random);
    SparseLu lu(pattern);
    SparseLu::Factors factors;
    for (int refactoring = 0; refactoring < 2; ++refactoring) {
      std::vector<double> x(size), values, product(size), transposed_product(size);
      for (double& entry : x) entry = random_value(random);
      for (int j = 0; j < size; ++j) {
        // Pivots stay on the diagonal, which must therefore dominate.
        const int diagonal = pattern.starts[j + 1] - pattern.starts[j] + 1;
        for (int k = pattern.starts[j]; k < pattern.starts[j + 1]; ++k) {
          const int i = pattern.rows[k];
          values.push_back(random_value(random) + (i == j ? diagonal : 0));
          product[i] += values.back() * x[j];
          transposed_product[j] += values.back() * x[i];
        }
      }
      // G + rate C is the matrix for a rate of 1 only.
      std::vector<double> halves = values;
      for (double& value : halves) value /= 2;
      std::vector<Lanes> in_lanes;
      std::vector<Lanes> sides;
      sides.reserve(size);
      for (const double value : product)
        sides.push_back({Lanes::Vector{value, value, value, value}});
      ASSERT_TRUE(lu.factor(halves, halves, Lanes{Lanes::Vector{1, 3, 0, 7}}, in_lanes));
      lu.solve(in_lanes, sides);
      for (int i = 0; i < size; ++i) {
        for (const auto& [lane, factor] : {std::pair(0, 1.0), {1, 2}, {2, 0.5}, {3, 4}})
          EXPECT_NEAR(factor * sides[i].v[lane], x[i], 1e-12);
      }
      std::vector<FloatLanes> in_floats, float_sides(size);
      for (int i = 0; i < size; ++i) float_sides[i].v += static_cast<float>(product[i]);
      ASSERT_TRUE(lu.factor(halves, halves, FloatLanes{FloatLanes::Vector{1, 2, 3, 4, 5, 6, 7, 8}},
                            in_floats));
      lu.solve(in_floats, float_sides);
      for (int i = 0; i < size; ++i) {
        for (int lane = 0; lane < FloatLanes::count; ++lane)
          EXPECT_NEAR((lane + 2) / 2.0 * float_sides[i].v[lane], x[i], 1e-5);
      }
      ASSERT_TRUE(lu.factor(halves, halves, 1, factors));
      lu.solve(factors, product);
      lu.solve_transposed(factors, transposed_product);
      expect_all_near(product, x, 1e-12);
      expect_all_near(transposed_product, x, 1e-12);
    }
  }
}

TEST(SparseLu, ReportsAZeroPivot) {
  SparseLu lu({{0, 2, 4}, {0, 1, 0, 1}});
  SparseLu::Factors factors;
  EXPECT_FALSE(
      lu.factor(std::vector<double>{1, 2, 2, 4}, std::vector<double>{1, 2, 2, 4}, 0, factors));
  EXPECT_TRUE(
      lu.factor(std::vector<double>{1, 2, 2, 5}, std::vector<double>{1, 2, 2, 5}, 0, factors));
}

TEST(Engines, AgreeOnRandomProblems) {
  for (unsigned seed = 100; seed < 130; ++seed) {
    for (const Topology topology : both_topologies) {
      SCOPED_TRACE(testing::Message() << "seed " << seed << ", " << to_string(topology));
      expect_engines_agree(compile(random_problem(seed), {.topology = topology}));
    }
  }
}

TEST(Engines, AgreeOnPublicProblems) {
  SKIP_WITHOUT_PROBLEMS();
  for (const std::string name :
       {"HS21.QPS", "HS118.QPS", "LOTSCHD.QPS", "QAFIRO.QPS", "sc50a.mps", "LIPMWALK0.QPS"}) {
    SCOPED_TRACE(name);
    expect_engines_agree(compile(read_problem(public_problem("small/" + name))));
  }
}

TEST(Engines, AgreeAtTheRails) {
  for (const Topology topology : both_topologies) {
    SCOPED_TRACE(to_string(topology));
    const Design design = compile(example("wang"), {.topology = topology, .full_scale_volts = 20});
    EXPECT_EQ(simulate(design).status, Status::saturated);
    expect_engines_agree(design);
  }
}

TEST(Engines, RunThatWouldTakeNgspiceLongStaysNative) {
  SKIP_WITHOUT_PROBLEMS();
  const Result result = simulate(compile(read_problem(public_problem("small/share1b.mps"))));
  EXPECT_EQ(result.status, Status::optimal);
  EXPECT_EQ(result.engine, Engine::native);
  EXPECT_NE(result.notes.at(0).find("predicted to be slow"), std::string::npos);
}

// In some of these samples a multiplier rests at a rail, and would drift on without it.
TEST(Engines, SamplesFromTheNominalPointEndAsTransientsDo) {
  const Design design =
      compile(read_problem(coin_sample("afiro.mps")), {.topology = Topology::primal_dual});
  const Study study = monte_carlo(design, {.samples = 40, .variation = {1e-3}, .audit = 0});
  for (const Sample& sample : study.samples) {
    const Result run = simulate(sample_design(design, {1e-3}, sample.index), {Engine::native});
    EXPECT_EQ(to_string(sample.outcome), to_string(run.status)) << sample.index;
    EXPECT_NE(sample.outcome, Outcome::saturated) << sample.index;
  }
}

// Power-on takes these samples to other equilibria than the way from the nominal point does, on the
// other side of the accuracy. The study must notice that it cannot take the shortcut.
TEST(Engines, CloseCallsAmongSeveralEquilibriaEndAsTransientsDo) {
  const Design design =
      compile(read_problem(coin_sample("afiro.mps")), {.topology = Topology::splitting});
  const SimulateOptions options{.engine = Engine::native, .accuracy = 2e-3};
  for (const int index : {1133, 1521, 1854}) {
    const Study study = monte_carlo(design, {.samples = 2000,
                                             .variation = {1e-4},
                                             .shard = {index, 2000},
                                             .simulate = options,
                                             .audit = 0});
    EXPECT_EQ(study.judging.method, Method::transient);
    const Result run = simulate(sample_design(design, {1e-4}, index), options);
    EXPECT_EQ(to_string(study.samples.at(0).outcome), to_string(run.status)) << index;
  }
}

// A long step of these samples has more than one solution. An iteration that guesses which diode
// conducts next hops between them for ever. In ngspice they come to rest.
TEST(Engines, LongStepsMakeUpNoOscillation) {
  const Design design = compile(read_problem(coin_sample("afiro.mps")),
                                {.topology = Topology::primal_dual, .damping = 0.001});
  for (const int index : {1119, 1159}) {
    const Result run = simulate(sample_design(design, {0.05}, index), {Engine::native});
    EXPECT_EQ(run.status, Status::inaccurate) << index;
  }
}

// Half of this problem's rectifiers rest at their kinks, and some leakage is around most of them.
TEST(GatePath, CrossesTheGapsBetweenDiodesWithoutFolding) {
  SKIP_WITHOUT_PROBLEMS();
  const Design design = compile(read_problem(public_problem("small/QPCBLEND.QPS")),
                                {.topology = Topology::primal_dual});
  const Deck& deck = testbench_of(design).deck;
  NodalSystem system(network_of(deck, deck.circuit));
  const std::vector<double> nominal =
      find_equilibrium(system, system.network().power_on, search_from_power_on(deck)).value();
  const Sampler sampler(deck.circuit, complete({1e-3}, deck.parts));
  Circuit drawn = deck.circuit;
  const auto arrivals = [&](double gap_volts) {
    int count = 0;
    for (long index = 0; index < 20; ++index) {
      sampler.draw(index, drawn);
      system.reload(network_of(deck, drawn));
      std::vector<double> volts = nominal;
      count += GatePath(system, gap_volts).step(horizon_seconds(deck) / 8, volts) ? 1 : 0;
    }
    return count;
  };
  EXPECT_GE(arrivals(0.01), 18);
  EXPECT_LE(arrivals(0), 10);
}

TEST(NodalSystem, SolvesAsWithNewFactorsWhileGatesSwitch) {
  const Design design =
      compile(read_problem(coin_sample("afiro.mps")), {.topology = Topology::primal_dual});
  const Deck& deck = testbench_of(design).deck;
  const Network network = network_of(deck, deck.circuit);
  NodalSystem running(network);
  std::vector<double> volts =
      find_equilibrium(running, network.power_on, search_from_power_on(deck)).value();
  std::mt19937 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp)
  size_t most_updates = 0;
  for (int round = 0; round < 100; ++round) {
    volts[network.gates[random() % network.gates.size()].plus] += 0.01 * random_value(random);
    volts[ground] = 0;
    const double rate = bandwidth(deck.parts) / (round % 2 == 0 ? 4 : 1024);
    std::vector<double> amps(volts.size());
    for (double& entry : amps) entry = 1e-3 * random_value(random);
    std::vector<double> updated = amps, transposed = amps, fresh = amps;
    NodalSystem restarted(network);
    for (NodalSystem* system : {&running, &restarted}) system->set_gates(volts);
    ASSERT_TRUE(running.solve(rate, updated) && restarted.solve(rate, fresh));
    most_updates = std::max(most_updates, running.last_factors().updates());
    expect_all_near(updated, fresh, 1e-8 * largest_magnitude(fresh));
    if (round % 25 != 0) continue;
    ASSERT_TRUE(running.solve_transposed(rate, transposed) &&
                restarted.solve_transposed(rate, amps));
    expect_all_near(transposed, amps, 1e-8 * largest_magnitude(amps));
  }
  EXPECT_GT(most_updates, 2);
}

TEST(LoopWatch, WaitsOutABurstOfShortStepsButNotAnOscillation) {
  PlantModel plant;
  plant.longest_step_seconds = 1;
  LoopWatch watch(plant);
  double seconds = 0;
  const auto goes_on = [&](int steps, double step_seconds) {
    while (steps-- > 0) {
      if (!watch.record(seconds += step_seconds, {})) return false;
    }
    return true;
  };
  EXPECT_TRUE(goes_on(10'000, 0.1));
  EXPECT_TRUE(goes_on(10'000, 1e-4));
  EXPECT_TRUE(goes_on(10'000, 0.1));
  EXPECT_FALSE(goes_on(20'000, 1e-4));
}

TEST(Engines, OneSmallRunGoesToNgspice) {
  EXPECT_EQ(simulate(compile(example("wang"))).engine, Engine::ngspice);
}

}  // namespace
}  // namespace lpcircuit::test
