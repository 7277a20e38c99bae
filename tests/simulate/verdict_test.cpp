// Circuits that miss, and must say why. cli/command_test.cpp follows the remedies.
#include <gmock/gmock.h>

#include <cmath>

#include "support/circuits.h"
#include "support/problems.h"

namespace lpcircuit::test {
namespace {

using testing::Contains;
using testing::Field;
using testing::HasSubstr;

TEST(Verdict, ResistiveAfiroLacksGain) {
  const Result result =
      simulate(compile(read_problem(coin_sample("afiro.mps")), {.topology = Topology::resistive}));
  EXPECT_EQ(result.status, Status::inaccurate);
  EXPECT_EQ(result.cause, Cause::gain);
  EXPECT_THAT(result.message, HasSubstr("Try --gain"));
}

TEST(Verdict, BlamesConditioningWhereNoGainWouldDo) {
  const Result result = simulate(compile(read_problem(coin_sample("afiro.mps")),
                                         {.topology = Topology::resistive, .accuracy = 1e-8}),
                                 {.engine = Engine::native});
  EXPECT_EQ(result.status, Status::inaccurate);
  EXPECT_EQ(result.cause, Cause::conditioning) << result.message;
}

TEST(Verdict, OffersNoGainThatNoOpampHas) {
  for (const char* parts : {"generic", "opa4197"}) {
    const Result result = simulate(compile(example("wang"), {.topology = Topology::primal_dual,
                                                             .parts = load_part_set(parts),
                                                             .accuracy = 1e-10}),
                                   {.engine = Engine::native});
    EXPECT_THAT(result.message, HasSubstr("more gain than any op-amp has. No option"));
  }
}

// No source drives this circuit, so it rests at the optimizer even with positive feedback.
TEST(Verdict, FlatButUnstablePointIsNotOptimal) {
  const Design design = compile(parse_problem(R"(Minimize
 [ x^2 + y^2 ] / 2
Subject To
 tie: x + 2 y = 0
Bounds
 x free
 y free
End)"),
                                {.topology = Topology::primal_dual});
  EXPECT_EQ(simulate(design).status, Status::optimal);

  const Result result = simulate(parse_netlist(
      replace_line(design.netlist, "Xr1_amp 0 r1_sum r1 ", "Xr1_amp r1_sum 0 r1 opamp")));
  expect_all_near(result.x, {0, 0}, 1e-9);
  EXPECT_EQ(result.status, Status::unsettled);
  EXPECT_THAT(result.message, HasSubstr("unstable"));
  EXPECT_EQ(result.where, "row tie");
  EXPECT_FALSE(result.settling_seconds);
}

TEST(Verdict, DistanceIsNoErrorAmongManyOptimizers) {
  const Result result =
      simulate(compile(parse_problem("Maximize\n x + y\nSubject To\n sum: x + y <= 2\nEnd")));
  EXPECT_EQ(result.status, Status::optimal) << result.message;
  EXPECT_FALSE(result.unique);
  EXPECT_FALSE(result.error.solution);
  EXPECT_THAT(result.notes, Contains(HasSubstr("not unique")));
}

TEST(Verdict, ErrorsFollowTheirDefinitions) {
  CompileOptions options{.topology = Topology::resistive};
  options.parts.gain = 1e3;
  const Result result = simulate(compile(example("board"), options));
  const double x1 = result.x.at(0);
  const double x2 = result.x.at(1);
  const double right = std::max(2.5 * x1 + x2 - 17.5, 0.0);
  const double top = std::max(x2 - 5, 0.0);
  ASSERT_GT(right + top, 1e-3);
  EXPECT_NEAR(result.objective, x1 + x2, 1e-12);
  EXPECT_NEAR(result.error.objective, std::abs(x1 + x2 - 10), 1e-9);
  EXPECT_NEAR(result.error.relative_objective, std::abs(x1 + x2 - 10) / 10, 1e-9);
  EXPECT_NEAR(result.error.solution.value(), std::hypot(x1 - 5, x2 - 5), 1e-9);
  EXPECT_NEAR(result.error.violation, std::hypot(right, top), 1e-9);
  EXPECT_NEAR(result.error.relative_violation, std::max(right / std::hypot(2.5, 1), top) / 5, 1e-9);
}

TEST(LiveInput, WarnsOfAPartlyInfeasibleRange) {
  // No mix of the assets returns more than 9.
  EXPECT_THAT(compile(example("portfolio"), {.inputs = {{"return", 4, 12}}}).warnings,
              Contains(Field(&Diagnostic::code, DiagnosticCode::partly_infeasible_input)));
  EXPECT_THAT(compile(example("portfolio"), {.inputs = {{"return", 4, 8}}}).warnings,
              testing::IsEmpty());
}

TEST(LiveInput, IsBlamedWhenFarOutsideItsRange) {
  const Design design =
      compile(parse_problem("Maximize\n x + y\nSubject To\n cap: x + 2 y <= 1\nEnd"),
              {.topology = Topology::primal_dual, .inputs = {{"cap", 1, 2}}});
  const Design edited =
      parse_netlist(replace_line(design.netlist, ".param rhs1=", ".param rhs1=50"));
  EXPECT_THAT(edited.warnings,
              Contains(Field(&Diagnostic::code, DiagnosticCode::input_out_of_range)));
  const Result result = simulate(edited);
  EXPECT_NE(result.status, Status::optimal);
  EXPECT_EQ(result.cause, Cause::input_range) << result.message;
  EXPECT_EQ(result.remedy, "--input cap=1:50");
}

TEST(SettlingTime, DoesNotDependOnNgspicesLongSteps) {
  if (!have_public_problems()) GTEST_SKIP() << missing_problems_message();
  const Design design = compile(read_problem(public_problem("small/QPCBLEND.QPS")));
  const Result result = simulate(design);
  EXPECT_EQ(result.engine, Engine::ngspice);
  EXPECT_EQ(result.settling_seconds.value(), simulate(design, {Engine::native}).settling_seconds);
}

// It drifts to a diode's switch in steps of milliseconds, and comes to rest in ngspice.
TEST(NativeEngine, RoundingDoesNotPutOffADiodesSwitch) {
  if (!have_public_problems()) GTEST_SKIP() << missing_problems_message();
  const Design design = compile(read_problem(public_problem("small/afiro.mps")),
                                {.topology = Topology::primal_dual, .damping = 0.001});
  EXPECT_EQ(simulate(sample_design(design, {0.05}, 852), {Engine::native}).status,
            Status::inaccurate);
}

}  // namespace
}  // namespace lpcircuit::test
