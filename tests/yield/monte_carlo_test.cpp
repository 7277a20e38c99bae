#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

#include "lpcircuit/report.h"
#include "lpcircuit/sensitivity.h"
#include "spice/writer.h"
#include "support/circuits.h"
#include "support/problems.h"
#include "yield/sample_runner.h"

namespace lpcircuit::test {
namespace {

using testing::HasSubstr;

// Its row holds the inverted x against a reference voltage. With e for the two op-amps' offsets,
//   V(x1) = (Rinvin / Rinvback) * (Rx / Rrhs) * Vref + 2 e_inverter - (1 + Rx / Rrhs) e_row.
Design pinned_at_three() {
  return compile(
      parse_problem("Minimize\n [ x^2 ] / 2\nSubject To\n pin: x = 3\nBounds\n x free\nEnd"),
      {.topology = Topology::primal_dual});
}

double ohms_of(const Design& design, const std::string& name) {
  const Circuit& circuit = testbench_of(design).deck.circuit;
  for (const Part& part : circuit.parts) {
    if (instance_name(circuit, part) == name) return std::get<Resistor>(part.device).ohms;
  }
  throw std::invalid_argument("no resistor " + name);
}

void expect_spread(const Design& design, const Variation& variation, double deviation) {
  EXPECT_NEAR(sensitivity(design, variation).x_deviations.at(0), deviation, 1e-3 * deviation);
  for (const auto& [engine, samples] : {std::pair(Engine::native, 4000), {Engine::ngspice, 100}}) {
    SCOPED_TRACE(to_string(engine));
    const Study study = monte_carlo(
        design, {.samples = samples, .variation = variation, .simulate = {engine}, .jobs = 1});
    const Statistics measured = statistics(study);
    ASSERT_EQ(study.engine, engine);
    ASSERT_EQ(measured.settled, samples);
    // Three standard errors of each estimate.
    EXPECT_NEAR(measured.x[0].deviation, deviation, 3 * deviation / std::sqrt(2 * samples));
    EXPECT_NEAR(measured.x[0].mean, 3, 3 * deviation / std::sqrt(samples));
  }
}

void expect_same_verdicts(const Design& design, MonteCarloOptions options) {
  options.jobs = 1;
  options.audit = 0;
  options.simulate.engine = Engine::native;
  const Study native = monte_carlo(design, options);
  options.simulate.engine = Engine::ngspice;
  const Study arbiter = monte_carlo(design, options);
  for (long k = 0; k < options.samples; ++k) {
    EXPECT_EQ(to_string(native.samples.at(k).outcome), to_string(arbiter.samples.at(k).outcome))
        << "sample " << k;
  }
}

TEST(Spread, OfResistorsMatchesTheory) {
  // Four resistors count, each to the power of 1 or -1.
  expect_spread(pinned_at_three(), {1e-3, 0, 0}, 3 * 1e-3 * std::sqrt(4));
}

TEST(Spread, OfUniformResistorsMatchesTheory) {
  expect_spread(pinned_at_three(), {1e-3, 0, 0, Distribution::uniform},
                3 * 1e-3 * std::sqrt(4.0 / 3));
}

TEST(Spread, OfOffsetsMatchesTheory) {
  const Design design = pinned_at_three();
  const double ratio = ohms_of(design, "Rr1_x1") / ohms_of(design, "Rr1_rhs");
  expect_spread(design, {0, 1e-3, 0}, design.variables[0].scale * 1e-3 * std::hypot(2, 1 + ratio));
}

TEST(Spread, MatchesTheAdjointPredictionInBothTopologies) {
  for (const Topology topology : both_topologies) {
    const Design design = compile(example("wang"), {.topology = topology});
    for (const Variation& variation : {Variation{1e-4, 0, 0}, Variation{0, 1e-4, 1e-4}}) {
      SCOPED_TRACE(testing::Message() << to_string(topology) << *variation.resistor_tolerance);
      const Sensitivity predicted = sensitivity(design, variation);
      const Statistics measured =
          statistics(monte_carlo(design, {.samples = 2000, .variation = variation, .jobs = 1}));
      EXPECT_NEAR(measured.objective.deviation / predicted.objective_deviation, 1, 0.05);
      EXPECT_NEAR(measured.x[0].deviation / predicted.x_deviations[0], 1, 0.05);
      EXPECT_NEAR(measured.x[1].deviation / predicted.x_deviations[1], 1, 0.05);
    }
  }
}

TEST(MonteCarlo, ZeroVariationGivesTheNominalResult) {
  for (const Topology topology : both_topologies) {
    const Design design = compile(example("portfolio"), {.topology = topology});
    for (const Engine engine : {Engine::native, Engine::ngspice}) {
      const Study study = monte_carlo(
          design, {.samples = 3, .variation = {0, 0, 0}, .simulate = {engine}, .jobs = 1});
      const Result nominal = simulate(design, {engine});
      EXPECT_EQ(statistics(study).yield.share, 1);
      for (const Sample& sample : study.samples) expect_all_near(sample.x, nominal.x, 1e-6);
    }
  }
}

TEST(MonteCarlo, SampleDependsOnSeedAndIndexAlone) {
  const Design design = compile(example("wang"));
  const auto sample_five = [&](long samples, std::uint64_t seed) {
    return monte_carlo(design,
                       {.samples = samples, .variation = {.seed = seed}, .jobs = 1, .audit = 0})
        .samples.at(5)
        .x;
  };
  EXPECT_EQ(sample_five(6, 7), sample_five(40, 7));
  EXPECT_NE(sample_five(6, 7), sample_five(6, 8));
}

TEST(MonteCarlo, EveryResistorIsDrawnAndNoneIsNegative) {
  const Design design = compile(example("wang"));
  const Circuit& nominal = testbench_of(design).deck.circuit;
  for (const Distribution distribution : {Distribution::gaussian, Distribution::uniform}) {
    const Sampler sampler(nominal, {0.99, 0, 0, distribution});
    ASSERT_EQ(std::ssize(sampler.varied()), design.counts.resistors);
    Circuit drawn = nominal;
    for (long index = 0; index < 500; ++index) {
      sampler.draw(index, drawn);
      for (const Sampler::Varied& varied : sampler.varied()) {
        const double ohms = std::get<Resistor>(drawn.parts[varied.part].device).ohms;
        ASSERT_GT(ohms, 0);
        ASSERT_NE(ohms, std::get<Resistor>(nominal.parts[varied.part].device).ohms);
      }
    }
  }
}

TEST(MonteCarlo, SamplesThatTimeOutAreCounted) {
  const Statistics counted = statistics(monte_carlo(
      compile(example("wang")), {.samples = 3, .simulate = {Engine::ngspice, 1e-9}, .jobs = 1}));
  EXPECT_EQ(counted.outcomes.at(Outcome::timed_out), 3);
  EXPECT_EQ(counted.yield.share, 0);
}

TEST(Statistics, SpreadIsOverSettledSamplesAndYieldOverAll) {
  const Statistics found = statistics({.columns = {"x"},
                                       .samples = {{0, Outcome::optimal, 1, 0, 0, {10}},
                                                   {1, Outcome::optimal, 2, 0, 0, {20}},
                                                   {2, Outcome::inaccurate, 3, 0, 0, {30}},
                                                   {3, Outcome::crashed}}});
  EXPECT_EQ(found.settled, 3);
  EXPECT_DOUBLE_EQ(found.objective.mean, 2);
  EXPECT_DOUBLE_EQ(found.x[0].deviation, 10);
  EXPECT_DOUBLE_EQ(found.x[0].median, 20);
  // Wilson's interval for 2 of 4.
  expect_all_near({found.yield.low, found.yield.share, found.yield.high}, {0.15, 0.5, 0.85}, 1e-4);
}

TEST(SampleVerdicts, AreTheSameInBothEngines) {
  for (const Topology topology : both_topologies) {
    const Design design = compile(example("wang"), {.topology = topology, .accuracy = 0.05});
    for (const double tolerance : {0.05, 0.2}) {
      SCOPED_TRACE(testing::Message() << to_string(topology) << " at " << tolerance);
      const MonteCarloOptions options{.samples = 24, .variation = {tolerance}, .jobs = 1};
      expect_same_verdicts(design, options);
      // The case is worth little unless its verdicts differ among samples.
      const double yield = statistics(monte_carlo(design, options)).yield.share;
      EXPECT_TRUE(yield > 0 && yield < 1) << yield;
    }
  }
}

TEST(SampleVerdicts, AreTheSameInBothEnginesOnResistiveQpcblend) {
  SKIP_WITHOUT_PROBLEMS();
  SKIP_UNLESS_SLOW_TESTS();
  CompileOptions options{.topology = Topology::resistive};
  options.parts.gain = 1e8;
  expect_same_verdicts(compile(read_problem(public_problem("small/QPCBLEND.QPS")), options),
                       {.samples = 4, .variation = {1e-4}});
}

// In these two, a multiplier ends within a nanovolt of switching, and seems to have no diode on.
TEST(SampleVerdicts, ARectifierAtItsKinkIsNoOpenLoop) {
  const Design design = compile(read_problem(coin_sample("afiro.mps")),
                                {.topology = Topology::primal_dual, .damping = 0.001});
  for (const long index : {1566, 1669}) {
    const MonteCarloOptions options;
    const SampleSetup setup(design, complete({0.05}, design.options.parts), options);
    for (const Method method : {Method::equilibrium, Method::transient}) {
      EXPECT_EQ(SampleRunner(setup).run(index, Engine::native, method).outcome, Outcome::inaccurate)
          << index;
    }
  }
}

TEST(StockTolerances, AreNoPartOfTheCircuitOrOfItsStudies) {
  const Design design = compile(example("wang"), {.topology = Topology::primal_dual});
  const Design without = parse_netlist(replace_line(design.netlist, ".options abstol", "*"));
  ASSERT_NE(without.netlist, design.netlist);
  EXPECT_FALSE(testbench_of(without).edited);
  EXPECT_EQ(simulate(without).settling_seconds, simulate(design).settling_seconds);
  const MonteCarloOptions one{.samples = 1, .audit = 0};
  EXPECT_EQ(monte_carlo(without, one).circuit_id, monte_carlo(design, one).circuit_id);
}

// Two rounds bring some of these boards within the accuracy before their firmware can tell.
class UnconfirmedYield : public testing::Test {
 protected:
  const Design design = compile(example("board"), {.refine = 2});
  MonteCarloOptions options{.samples = 12, .variation = {0.01}, .jobs = 1, .audit = 0};
  const TemporaryFolder folder;

  // The shard of that study, written and read again.
  [[nodiscard]] Study stored(const Study& study) const {
    const Result nominal = simulate(design, {.engine = Engine::native});
    const std::string json = to_json(design, nominal, {.study = study, .as_shard = true});
    return read_shard(folder.write("shard", json)).study;
  }
};

TEST_F(UnconfirmedYield, CountsGoodBoardsWhoseFirmwareCouldNotTell) {
  const Study study = monte_carlo(design, options);
  const long silent = std::ranges::count_if(study.samples, [](const Sample& sample) {
    return sample.outcome == Outcome::optimal && sample.converged == false;
  });
  ASSERT_GT(silent, 0);
  EXPECT_EQ(statistics(study).unconfirmed_yield, static_cast<double>(silent) / 12);
  const Result nominal = simulate(design, {.engine = Engine::native});
  EXPECT_THAT(to_text(study), HasSubstr("their firmware did not report success"));
  EXPECT_THAT(to_html(design, nominal, {.study = study}), HasSubstr("did not report success"));
  EXPECT_THAT(to_json(design, nominal, {.study = study}), HasSubstr("\"unconfirmed_yield\""));

  const Study patient = monte_carlo(compile(design.problem, {.refine = 30}), options);
  EXPECT_EQ(statistics(patient).unconfirmed_yield, 0);
  EXPECT_FALSE(statistics(monte_carlo(compile(design.problem), options)).unconfirmed_yield);
}

TEST_F(UnconfirmedYield, SurvivesCheckpointsAndShardsAndIsUnknownInOlderOnes) {
  options.checkpoint = folder.path() / "checkpoint";
  const std::optional<double> share = statistics(monte_carlo(design, options)).unconfirmed_yield;
  ASSERT_TRUE(share);
  options.progress = [](long, long) { ADD_FAILURE() << "a sample was run again"; };
  EXPECT_EQ(statistics(monte_carlo(design, options)).unconfirmed_yield, share);

  options.checkpoint.clear();
  options.progress = {};
  options.shard = {0, 2};
  const Study first = stored(monte_carlo(design, options));
  options.shard = {1, 2};
  Study second = monte_carlo(design, options);
  EXPECT_EQ(statistics(merge({first, stored(second)}, {"a", "b"})).unconfirmed_yield, share);
  for (Sample& sample : second.samples) sample.converged.reset();
  const Statistics older = statistics(merge({first, stored(second)}, {"a", "b"}));
  EXPECT_TRUE(older.rounds);
  EXPECT_FALSE(older.unconfirmed_yield);
}

TEST(Sensitivity, BlamesTheFourResistorsThatSetTheValue) {
  const Sensitivity found = sensitivity(pinned_at_three(), {1e-3, 0, 0});
  std::vector<std::string> blamed;
  for (size_t k = 0; k < 4; ++k) {
    blamed.push_back(found.parts.at(k).part);
    EXPECT_NEAR(found.parts[k].share, 0.25, 1e-3);
    EXPECT_THAT(found.parts[k].where, testing::ContainsRegex("row pin|column x"));
  }
  EXPECT_THAT(blamed,
              testing::UnorderedElementsAre("Rx1_invin", "Rx1_invback", "Rr1_x1", "Rr1_rhs"));
  // Each is off by three deviations, and the objective goes with the square of x.
  EXPECT_NEAR(found.worst_case.predicted, 2 * 4 * 3e-3, 1e-5);
  EXPECT_NEAR(found.worst_case.simulated.value(), 2 * 4 * 3e-3, 1e-3);
}

// The objective's relative deviation is four tolerances. Within 1e-3, that leaves 99% of the boards
// at 0.01%, but 79% at 0.02%.
TEST(TargetYield, FindsTheToleranceThatTheoryGives) {
  const ToleranceSearch search = find_tolerance(pinned_at_three(), 0.9, {.jobs = 1});
  ASSERT_TRUE(search.uniform);
  EXPECT_EQ(search.uniform->tolerance, 1e-4);
  EXPECT_EQ(search.uniform->confirmed.samples, 200);
  EXPECT_GE(search.uniform->confirmed.share, 0.9);
}

}  // namespace
}  // namespace lpcircuit::test
