// Studies whose shortcut or engine would be fooled, and the checks that catch it.
#include <fmt/format.h>
#include <gmock/gmock.h>

#include <algorithm>
#include <fstream>

#include "engine/native/transient.h"
#include "lpcircuit/report.h"
#include "lpcircuit/sensitivity.h"
#include "parts/part_parameters.h"
#include "problem/evaluate.h"
#include "simulate/runner.h"
#include "support/circuits.h"
#include "support/problems.h"
#include "support/process.h"
#include "yield/sample_runner.h"

namespace lpcircuit::test {
namespace {

using testing::HasSubstr;

TEST(Audit, ReportsAFalsifiedSample) {
  const Design design = compile(example("wang"));
  const MonteCarloOptions options{.samples = 10, .jobs = 1};
  const Study honest = monte_carlo(design, options);
  EXPECT_EQ(honest.engine, Engine::native);
  EXPECT_EQ(honest.audit.samples, 3);
  EXPECT_EQ(honest.audit.disagreements, 0);

  const SampleSetup setup(design, honest.variation, options);
  const auto expect_caught = [&](int index, void (*falsify)(Sample&)) {
    Study study = honest;
    study.audit = {};
    falsify(study.samples[index]);
    audit(setup, setup.options, study);
    EXPECT_EQ(study.audit.disagreements, 1);
    EXPECT_THAT(study.notes,
                testing::Contains(HasSubstr("disagree on sample " + std::to_string(index))));
  };
  expect_caught(0, [](Sample& sample) { sample.x[0] += 0.1; });
  expect_caught(7, [](Sample& sample) { sample.relative_objective = 0.5; });
  expect_caught(8, [](Sample& sample) { sample.outcome = Outcome::unsettled; });
}

TEST(Audit, ADisagreementHandsTheStudyToNgspice) {
  const Design design = compile(example("wang"));
  const TemporaryFolder folder;
  const MonteCarloOptions options{.samples = 6, .checkpoint = folder.path() / "saved"};
  const Study honest = monte_carlo(design, options);
  // A later line replaces an earlier one for the same sample.
  std::ofstream(options.checkpoint, std::ios::app) << R"(["native",[4,"unsettled"]])" << '\n';

  const Study study = monte_carlo(design, options);
  EXPECT_EQ(study.engine, Engine::ngspice);
  EXPECT_EQ(study.audit.disagreements, 1);
  ASSERT_EQ(statistics(study).settled, 6);
  expect_all_near(study.samples[4].x, honest.samples[4].x, 1e-5);
}

// Op-amps this slow keep swinging after power-on, around a point that is right and stable.
Design with_limit_cycle(double slew_volts_per_second = 1e6, double accuracy = 1e-2) {
  CompileOptions options{.topology = Topology::primal_dual, .accuracy = accuracy};
  options.damping = 1;
  options.parts.slew_volts_per_second = slew_volts_per_second;
  return compile(example("wang"), options);
}

TEST(LimitCycle, FoolsTheShortcutButNotTheStudy) {
  const Design design = with_limit_cycle();
  const MonteCarloOptions options{.samples = 2, .variation = {1e-4}, .jobs = 1, .audit = 0};
  const Study study = monte_carlo(design, options);
  EXPECT_EQ(statistics(study).outcomes.at(Outcome::unsettled), 2);
  EXPECT_EQ(study.judging.method, Method::transient);
  EXPECT_TRUE(study.judging.refuted);
  EXPECT_THAT(to_text(study), HasSubstr("by a transient of each sample"));

  const SampleSetup setup(design, study.variation, options);
  EXPECT_EQ(SampleRunner(setup).run(0, Engine::native, Method::equilibrium).outcome,
            Outcome::optimal);
  EXPECT_THROW(sensitivity(design), InputError);
}

// A large circuit's steps follow the root mean square of its errors, in which a few could drown.
TEST(LimitCycle, IsNotDampedAmongManyIdleAmplifiers) {
  const Design design = with_limit_cycle();
  Deck deck = testbench_of(design).deck;
  const auto swing = [&] {
    NodalSystem system(network_of(deck, deck.circuit));
    const StepControl control{
        .bandwidth = bandwidth(deck.parts), .tolerance = 3e-3, .most_steps = 1000};
    const auto run = integrate(system, deck.transient, control, {});
    EXPECT_FALSE(run.has_settled());
    std::vector<double> late;
    for (size_t k = run.trace.times.size() / 2; k < run.trace.times.size(); ++k)
      late.push_back(run.trace.volts[k * deck.transient.probes.size()]);
    return std::ranges::max(late) - std::ranges::min(late);
  };
  const double alone = swing();
  deck.transient.probes.resize(100'000, ground);
  EXPECT_GT(swing(), alone / 2);
}

// Of the study that the equilibria alone would give.
Audit audit_of_equilibria(const Design& design, bool full_audits) {
  const MonteCarloOptions options{.samples = 1, .jobs = 1, .full_audits = full_audits};
  const SampleSetup setup(design, complete({1e-5}, design.options.parts), options);
  Study study;
  study.judging = {Method::equilibrium};
  study.samples = {SampleRunner(setup).run(0, Engine::native, Method::equilibrium)};
  EXPECT_EQ(study.samples[0].outcome, Outcome::optimal);
  audit(setup, setup.options, study);
  return study.audit;
}

Design with_figure(Design design, const std::string& figure, const std::string& value) {
  const std::string head = fmt::format(".param {}=", figure);
  design.netlist = replace_line(design.netlist, head, head + value);
  return design;
}

TEST(Audit, CatchesAWrongAndAnUnstablePointInNgspicesCircuitAlone) {
  const Design sound = compile(example("wang"), {.topology = Topology::primal_dual});
  EXPECT_EQ(audit_of_equilibria(sound, false).disagreements, 0);
  for (const auto& [figure, value, status] : {std::tuple("opamp_gain", "1e3", Status::inaccurate),
                                              {"opamp_gbw", "3e9", Status::unsettled}}) {
    const Design planted = with_figure(sound, figure, value);
    ASSERT_EQ(simulate(parse_netlist(planted.netlist)).status, status) << figure;
    for (const bool full : {false, true})
      EXPECT_EQ(audit_of_equilibria(planted, full).disagreements, 1) << figure << full;
  }
}

// The point is stable, but with op-amps that slew so slowly, power-on misses it.
TEST(Audit, CatchesALimitCycle) {
  const Design in_ngspice_alone = with_figure(
      compile(example("wang"), {.topology = Topology::primal_dual}), "opamp_slew_rate", "2e7");
  EXPECT_EQ(audit_of_equilibria(parse_netlist(in_ngspice_alone.netlist), false).disagreements, 1);
  EXPECT_EQ(audit_of_equilibria(in_ngspice_alone, true).disagreements, 1);
}

TEST(LimitCycle, IsFoundWhereExactPartsSettle) {
  const Design design = with_limit_cycle(5e6, 0.2);
  ASSERT_EQ(simulate(design, {Engine::native}).status, Status::optimal);
  const Study study =
      monte_carlo(design, {.samples = 3, .variation = {0.05}, .jobs = 1, .audit = 0});
  EXPECT_TRUE(study.judging.refuted);
  EXPECT_GT(statistics(study).outcomes.at(Outcome::unsettled), 0);
}

TEST(LimitCycle, IsPredictedBehindRealDiodes) {
  SKIP_WITHOUT_PROBLEMS();
  const Problem problem = read_problem(public_problem("small/HS118.QPS"));
  CompileOptions options{
      .topology = Topology::primal_dual, .parts = load_part_set("lt1028"), .accuracy = 1e-2};
  options.damping = 4;
  // This one is irregular, and rounding decides whether it dies out within a run.
  EXPECT_EQ(compile(problem, options).prediction.value().status, Status::unsettled);

  options.damping = 0.25;
  EXPECT_THAT(simulate(compile(problem, options), {Engine::native}).message,
              testing::AllOf(HasSubstr("oscillates"), testing::Not(HasSubstr("--damping 0.25"))));
}

TEST(LimitCycle, ANoteSaysWhereTheNativeEngineMayStepOverIt) {
  for (const auto& [parts, noted] : {std::pair("lt1028", true), {"op27", false}}) {
    const Design design = compile(
        example("wang"), {.topology = Topology::primal_dual, .parts = load_part_set(parts)});
    const Result result = simulate(design, {Engine::native});
    ASSERT_EQ(result.status, Status::optimal);
    EXPECT_THAT(result.notes,
                testing::Contains(HasSubstr("--engine ngspice")).Times(noted ? 1 : 0));
  }
}

TEST(LimitCycle, IsNoRemedy) {
  const Design design = parse_netlist(with_limit_cycle().netlist);
  // As if the resistors alone were to blame, which tighter ones would cure at the equilibrium.
  const Study study{.planned = 1,
                    .accuracy = 1e-2,
                    .columns = {"v1", "v2"},
                    .samples = {{0, Outcome::inaccurate, 0, 0.3, 0, {0, 0}}}};
  EXPECT_THAT(find_remedies(design, study, {.variation = {2e-5, 0, 0}, .jobs = 1}),
              testing::Each(testing::Field(&Remedy::options, HasSubstr("--refine"))));
}

TEST(Judging, ACheckpointKeepsTransientsApartFromEquilibria) {
  const Design design = compile(example("wang"), {.topology = Topology::primal_dual});
  const TemporaryFolder folder;
  int simulated = 0;
  MonteCarloOptions options{.samples = 4,
                            .jobs = 1,
                            .audit = 0,
                            .checkpoint = folder.path() / "saved",
                            .progress = [&](long, long) { ++simulated; }};
  const Judging first = monte_carlo(design, options).judging;
  EXPECT_EQ(first.method, Method::equilibrium);
  EXPECT_EQ(first.confirmations, 3);
  options.transients = true;
  EXPECT_EQ(monte_carlo(design, options).judging.method, Method::transient);
  EXPECT_EQ(simulated, 8);
  options.transients = false;
  options.samples = 5;
  EXPECT_EQ(monte_carlo(design, options).judging.method, Method::transient);
  EXPECT_EQ(simulated, 9);
}

TEST(Judging, SurvivesShardsAndARefutationBindsThemAll) {
  const Design design = compile(example("wang"), {.topology = Topology::primal_dual});
  const Result nominal = simulate(design, {Engine::native});
  const TemporaryFolder folder;
  const auto shard = [&](int index, bool transients, bool refuted) {
    Study study = monte_carlo(
        design,
        {.samples = 4, .shard = {index, 2}, .jobs = 1, .audit = 0, .transients = transients});
    study.judging.refuted = refuted;
    const std::string json = to_json(design, nominal, {.study = study, .as_shard = true});
    return read_shard(folder.write("shard", json)).study;
  };
  const Study quick = shard(0, false, false);
  EXPECT_THAT(to_text(merge({quick, shard(1, true, false)}, {"a", "b"})),
              HasSubstr("by stable equilibria, which transients confirmed on 3 samples"));
  const Study refuter = shard(1, true, true);
  EXPECT_THAT(
      [&] {
        merge({quick, refuter}, {"a", "b"});
      },
      testing::ThrowsMessage<InputError>(HasSubstr("--transients")));
  EXPECT_TRUE(merge({shard(0, true, false), refuter}, {"a", "b"}).judging.refuted);
}

TEST(Audit, TakesNativeTransientsWhereNgspiceIsSkipped) {
  std::string sum = "x0";
  for (int j = 1; j < 21; ++j) sum += fmt::format(" + x{}", j);
  const Design design = compile(
      parse_problem(fmt::format("Minimize\n {}\nSubject To\n some: x0 >= 1\nEnd", sum)),
      {.topology = Topology::primal_dual, .parts = load_part_set("op27"), .accuracy = 0.05});
  ASSERT_TRUE(is_too_large_for_ngspice(testbench_of(design)));
  const MonteCarloOptions options{.samples = 2, .jobs = 1};
  Study study = monte_carlo(design, options);
  ASSERT_EQ(study.judging.method, Method::equilibrium);
  EXPECT_THAT(to_text(study), HasSubstr("2 native samples checked by native transients, 0 dis"));

  study.samples[1].outcome = Outcome::saturated;
  audit(SampleSetup(design, study.variation, options), options, study);
  EXPECT_EQ(study.audit.disagreements, 1);
}

TEST(Audit, SaysWhetherItWasShortOrFull) {
  const Design design = compile(example("wang"), {.topology = Topology::primal_dual});
  const Result nominal = simulate(design, {Engine::native});
  const TemporaryFolder folder;
  const auto shard = [&](int index, int audits, bool full) {
    const Study study = monte_carlo(
        design,
        {.samples = 2, .shard = {index, 2}, .jobs = 1, .audit = audits, .full_audits = full});
    const std::string json = to_json(design, nominal, {.study = study, .as_shard = true});
    return read_shard(folder.write("shard", json)).study;
  };
  const auto expect_depth = [&](const Study& study, const std::string& depth) {
    EXPECT_THAT(to_text(study), testing::ContainsRegex("\naudit +" + depth + ":"));
    EXPECT_THAT(to_html(design, nominal, {.study = study}), HasSubstr(">" + depth + ": "));
    EXPECT_THAT(to_json(design, nominal, {.study = study}),
                testing::ContainsRegex("\"audit_depth\": ?\"" + depth));
  };
  const Study full = shard(0, 1, true), unaudited = shard(1, 0, true);
  expect_depth(merge({full, shard(1, 1, false)}, {"a", "b"}), "short");
  expect_depth(merge({full, unaudited}, {"a", "b"}), "full");
  EXPECT_THAT(to_text(unaudited), testing::Not(HasSubstr("\naudit")));

  const auto older = source_path("tests/data/format-1/live.shard-0-of-2.json");
  EXPECT_EQ(read_shard(older).study.audit.depth, AuditDepth::unrecorded);
}

class Latch : public testing::Test {
 protected:
  const Design design = parse_netlist(read_file(source_path("tests/data/latch/latch.cir")));
  MonteCarloOptions options{.samples = 20, .variation = {0.005}, .jobs = 1, .audit = 0};
};

TEST_F(Latch, FoolsAStableEquilibriumButNotTheSample) {
  const SampleSetup setup(design, complete(options.variation, design.options.parts), options);
  const Deck& deck = testbench_of(design).deck;
  Circuit drawn = deck.circuit;
  for (const long index : {19, 27, 42, 54}) {
    SCOPED_TRACE(index);
    setup.sampler.draw(index, drawn);
    NodalSystem system(network_of(deck, drawn));
    const auto rest = find_equilibrium(system, *setup.nominal_point, search_from_nearby(deck));
    EXPECT_EQ(setup.judge.on_operating_point(system, rest.value(), 20'000).status, Status::optimal);

    SampleRunner runner(setup);
    const Outcome arbiter = runner.run(index, Engine::ngspice, Method::transient).outcome;
    EXPECT_NE(arbiter, Outcome::optimal);
    EXPECT_EQ(runner.run(index, Engine::native, Method::equilibrium).outcome, arbiter);
  }
}

TEST_F(Latch, GivesEverySampleATransientUnlessThePartsAreTight) {
  const Study rough = monte_carlo(design, options);
  EXPECT_EQ(rough.judging.method, Method::transient);
  EXPECT_THAT(rough.notes, testing::Contains(HasSubstr("second equilibrium")));
  options.variation.resistor_tolerance = 1e-5;
  EXPECT_EQ(monte_carlo(design, options).judging.method, Method::equilibrium);
}

TEST_F(Latch, IsNotTakenOverFromAnOlderCheckpoint) {
  const TemporaryFolder folder;
  const std::string saved = read_file(source_path("tests/data/latch/latch.checkpoint"));
  ASSERT_THAT(saved, HasSubstr(R"([19,"optimal")"));
  options.checkpoint = folder.write("saved", saved);
  EXPECT_EQ(monte_carlo(design, options).samples.at(19).outcome, Outcome::inaccurate);
}

TEST(Shortcut, PassesTheSamplesThatTransientsPassOnDegenerateProblems) {
  int shortcuts = 0;
  for (unsigned seed = 0; seed < 12; ++seed) {
    // Every inequality gets a side close to the optimizer.
    Problem problem = random_problem(seed);
    const std::vector<double> activities = activities_at(problem, solve_reference(problem).x);
    for (size_t i = 0; i < activities.size(); ++i)
      problem.rows[i].upper = std::min(problem.rows[i].upper, activities[i] + 0.02);
    const Design design = compile(problem, {.topology = Topology::splitting, .accuracy = 2e-2});
    MonteCarloOptions options{.samples = 40, .variation = {0.005}, .jobs = 1, .audit = 0};
    const Study quick = monte_carlo(design, options);
    if (quick.judging.method == Method::transient) continue;
    ++shortcuts;
    options.transients = true;
    const Study slow = monte_carlo(design, options);
    for (long k = 0; k < options.samples; ++k)
      EXPECT_EQ(quick.samples[k].outcome, slow.samples[k].outcome) << seed << ", sample " << k;
  }
  EXPECT_GT(shortcuts, 0);
}

}  // namespace
}  // namespace lpcircuit::test
