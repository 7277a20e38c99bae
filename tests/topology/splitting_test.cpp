// The Douglas-Rachford circuit.
#include <fmt/format.h>
#include <gmock/gmock.h>

#include "compile/netlist.h"
#include "lpcircuit/lpcircuit.h"
#include "support/circuits.h"
#include "support/problems.h"
#include "support/seeded.h"
#include "support/stock_ngspice.h"

namespace lpcircuit::test {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

CompileOptions splitting_on(const std::string& parts) {
  return {.topology = Topology::splitting, .parts = load_part_set(parts), .accuracy = 1e-2};
}

// The point of a triangle, cut by a box, that is nearest to minus half the costs.
Problem nearest_point() {
  return parse_problem(
      "Minimize\n -3 a - 3 b + [ 2 a^2 + 2 b^2 ] / 2\nSubject To\n cap: a + b <= 2\n"
      " least: a + 2 b >= 1\nBounds\n a <= 1.5\nEnd\n");
}

InstanceSummary lines_on(const Design& design, const Instances& instances,
                         Engine engine = Engine::native) {
  return simulate_instances(design, instances, {{engine}, /*keep_all=*/true}).summary;
}

TEST(Splitting, SolvesRandomProblemsInBothEngines) {
  for (unsigned seed = 0; seed < 18; ++seed) {
    SCOPED_TRACE(seed);
    const Design design = compile(random_problem(seed), {.topology = Topology::splitting});
    EXPECT_EQ(design.prediction.value().status, Status::optimal);
    expect_engines_agree(design);
  }
}

TEST(Splitting, WorksAtEveryLevelAlsoInStockNgspice) {
  for (const Level level : {Level::ideal, Level::behavioral, Level::transistor}) {
    SCOPED_TRACE(to_string(level));
    const Design design = compile(
        nearest_point(), {.topology = Topology::splitting, .level = level, .accuracy = 1e-2});
    const Result result = simulate(parse_netlist(design.netlist));
    EXPECT_EQ(result.status, Status::optimal) << result.message;
    expect_all_near(result.duals, {-1, 0}, 0.02);
    expect_all_near(run_design_in_stock_ngspice(design).x, {1, 1}, 0.01);
  }
}

TEST(Splitting, HoldsTheProblemAndNotItsAnswer) {
  CompileOptions options = splitting_on("opa4197");
  // Every sample rests on `cap` alone.
  options.family =
      make_instances({"cost:a", "cost:b", "cap", "least"}, {{-3, -3, 2, 1}, {-5, -4, 2.5, 0.5}});
  const InstanceSummary moved = lines_on(
      compile(nearest_point(), options),
      make_instances(
          options.family.inputs,
          {{-1, -2, 2, 1}, {0, 0, 2, 1}, {-5, 0, 2, 0.5}, {0, -5, 1.5, 1}, {-4, -1, 3, 1}}));
  const std::vector<std::vector<double>> optimizers = {
      {0.5, 1}, {0.2, 0.4}, {1.5, 0}, {0, 1.5}, {1.5, 0.5}};
  for (size_t k = 0; k < optimizers.size(); ++k)
    expect_all_near(moved.results.at(k).x, optimizers[k], 0.01);
}

TEST(Splitting, DoesNotLatchAfterAnInfeasibleLine) {
  CompileOptions options = splitting_on("op27");
  options.inputs = {{"cap", 1, 3}};
  const Design design = compile(nearest_point(), options);
  for (const Engine engine : {Engine::native, Engine::ngspice}) {
    SCOPED_TRACE(to_string(engine));
    const auto results =
        lines_on(design, make_instances({"cap"}, {{2}, {-1}, {2}}), engine).results;
    EXPECT_EQ(results.at(1).status, Status::infeasible);
    EXPECT_EQ(results.at(2).status, Status::optimal);
    // Its amplifiers must first slew back from the rails.
    const double slewing = 2 * options.parts.rail_volts / options.parts.slew_volts_per_second;
    EXPECT_LT(results[2].settling_seconds.value(), results[0].settling_seconds.value() + slewing);
  }
}

TEST(Splitting, LeavesOutOnlyWhatTheRangesProveNeedless) {
  const Problem problem = parse_problem(
      "Minimize\n -8 a - 8 b + [ 2 a^2 + 2 b^2 + 2 c^2 ] / 2\nSubject To\n top: a + 2 b <= 4\n"
      " bottom: -2 a - 4 b <= -1\n far: a + b <= 9\n tie: a - c = 0\n"
      "Bounds\n a <= 3\n b <= 3\n c free\nEnd\n");
  CompileOptions options = splitting_on("opa4197");
  options.inputs = {{"far", 7, 9}};
  const Design proved = compile(problem, options);
  EXPECT_THAT(proved.savings, HasSubstr("1 parallel rows merged, 1 limits left out by proof, 1 "
                                        "equalities without a rectifier"));
  EXPECT_EQ(simulate(proved, {Engine::native}).status, Status::optimal);

  // No optimizer in this range rests on `far`, but the bounds no longer show that.
  options.inputs = {{"far", 5, 9}};
  const Design kept = compile(problem, options);
  EXPECT_THAT(kept.savings, HasSubstr("0 limits left out"));
  EXPECT_GT(kept.counts.opamps, proved.counts.opamps);
}

TEST(Splitting, NamesPrimalDualForWhatItCannotTake) {
  Problem wide;
  for (int j = 0; j < 601; ++j) wide.columns.push_back({.name = fmt::format("x{}", j), .cost = 1});
  EXPECT_THAT([&] { compile(wide, {.topology = Topology::splitting}); },
              ThrowsMessage<InputError>(HasSubstr("--topology primal-dual")));
  EXPECT_THAT([&] { compile(nearest_point(), {.topology = Topology::splitting, .refine = 10}); },
              ThrowsMessage<InputError>(HasSubstr("primal-dual")));
}

TEST(Splitting, IsChosenWhereSpeedIsOfUse) {
  CompileOptions options{.accuracy = 1e-2};
  EXPECT_NE(compile(dense_qp(1), options).topology, Topology::splitting);
  options.parts = load_part_set("opa4197");
  const Design design = compile(dense_qp(1), options);
  EXPECT_EQ(design.topology, Topology::splitting);
  EXPECT_THAT(design.choice, HasSubstr("times sooner than the primal-dual circuit"));
  options.refine = 10;
  EXPECT_EQ(compile(dense_qp(1), options).topology, Topology::primal_dual);
}

TEST(Splitting, HasYieldSensitivityNoiseDriftAndABoard) {
  const Design design = compile(nearest_point(), splitting_on("opa4197"));
  const auto yield_at = [&](double tolerance) {
    return statistics(monte_carlo(design, {.samples = 12, .variation = {tolerance}, .audit = 1}))
        .yield.share;
  };
  EXPECT_EQ(yield_at(1e-4), 1);
  EXPECT_LT(yield_at(0.05), 0.5);

  const Study study = monte_carlo(design, {.samples = 100, .variation = {1e-3}, .audit = 0});
  EXPECT_NEAR(sensitivity(design, {1e-3}).x_deviations[0] / statistics(study).x[0].deviation, 1,
              0.3);

  const Result hot = simulate(design, {.engine = Engine::native, .celsius = 85, .noise = true});
  EXPECT_EQ(hot.status, Status::optimal) << hot.message;
  EXPECT_NE(hot.x, simulate(design, {Engine::native}).x);
  EXPECT_GT(hot.noise.value().x[0], 0);

  EXPECT_EQ(make_board(design).result.status, Status::optimal);
}

// Compiles for a family's even lines.
Design design_for_family(const std::string& name, const std::string& parts) {
  const Problem problem = read_problem(public_problem("families/" + name + ".qps"));
  const Instances all = read_instances(public_problem("families/" + name + ".csv"), problem);
  return compile(problem, {.parts = load_part_set(parts),
                           .accuracy = 1e-2,
                           .family = make_instances(all.inputs, every_other(all, 0))});
}

InstanceSummary on_odd_lines(const Design& design, const std::string& name) {
  const Instances all = read_instances(public_problem("families/" + name + ".csv"), design.problem);
  return lines_on(design, make_instances(all.inputs, every_other(all, 1)));
}

TEST(Splitting, RingsAtAKinkOnlyWithoutItsDampers) {
  SKIP_WITHOUT_PROBLEMS();
  Design design =
      compile(read_problem(public_problem("field/verdicts/rings.mps")), splitting_on("opa4197"));
  for (const Engine engine : {Engine::native, Engine::ngspice})
    EXPECT_EQ(simulate(design, {engine}).status, Status::optimal) << to_string(engine);

  Testbench undamped = testbench_of(design);
  std::erase_if(undamped.deck.circuit.parts,
                [](const Part& own) { return own.role.name == "damper"; });
  attach_circuit(design, std::move(undamped), {});
  EXPECT_EQ(simulate(design, {Engine::native}).status, Status::unsettled);
}

TEST(Splitting, SolvesEveryUnseenLineOfDiesel) {
  SKIP_WITHOUT_PROBLEMS();
  for (const std::string parts : {"op27", "opa4350"}) {
    const InstanceSummary unseen = on_odd_lines(design_for_family("diesel", parts), "diesel");
    EXPECT_EQ(unseen.statuses.at(Status::optimal), 300) << parts;
    EXPECT_LT(unseen.worst_settling_seconds.value(), 60e-6) << parts;
  }
}

TEST(Splitting, HoldsRandomPlantsUnderEveryNorm) {
  for (unsigned seed = 0; seed < 6; ++seed) {
    const ControlResult result =
        run_control(parse_control_task(clocked_plant(seed)), {.circuit = splitting_on("opa4197")});
    EXPECT_EQ(result.status, Status::optimal) << clocked_plant(seed) << result.message;
  }
}

// The first has a rectifier that is still crossing its drops at the usual delay. The second is
// late.
TEST(Splitting, GetsAnotherDelayWhereTheUsualOneFailsInTheLoop) {
  for (const unsigned seed : {16, 29}) {
    const ControlResult result =
        run_control(parse_control_task(clocked_plant(seed)), {.circuit = splitting_on("opa4197")});
    EXPECT_EQ(result.status, Status::optimal) << seed << result.message;
  }
}

TEST(Splitting, IsChosenForWalkAndSolvesUnseenLinesInMicroseconds) {
  SKIP_WITHOUT_PROBLEMS();
  const Design design = design_for_family("walk", "op27");
  ASSERT_EQ(design.topology, Topology::splitting) << design.choice;
  const InstanceSummary unseen = on_odd_lines(design, "walk");
  EXPECT_EQ(unseen.statuses.at(Status::optimal), unseen.count);
  EXPECT_LT(unseen.worst_settling_seconds.value(), 20e-6);

  const Result result = simulate(design, {Engine::native});
  EXPECT_TRUE(result.buildable);
  const StockRun stock = run_design_in_stock_ngspice(design);
  ASSERT_FALSE(stock.x.empty()) << stock.log;
  EXPECT_LT(distance_from(design, result, stock.x), 1e-3);
}

}  // namespace
}  // namespace lpcircuit::test
