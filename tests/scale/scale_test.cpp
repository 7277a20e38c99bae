#include "scale/scale.h"

#include <gtest/gtest.h>

#include <cmath>

#include "support/circuits.h"

namespace lpcircuit::test {
namespace {

TEST(Presolve, DropsFixedColumnsAndTurnsTheSense) {
  const ScaledProblem scaled = presolve(parse_problem(R"(Maximize
 3 x + 2 y + fixed
Subject To
 both: x + y + 2 fixed <= 10
 idle: fixed <= 7
Bounds
 fixed = 3
End)"),
                                        {});
  ASSERT_EQ(scaled.variables.size(), 2);
  ASSERT_EQ(scaled.constraints.size(), 1);
  const Constraint& both = scaled.constraints[0];
  const Variable& x = scaled.variables[0];
  EXPECT_DOUBLE_EQ(both.upper * both.scale, 4);
  EXPECT_LT(scaled.objective_scale, 0);
  EXPECT_DOUBLE_EQ(x.cost * scaled.objective_scale / x.scale, 3);
}

TEST(Scaling, ResultsComeBackInTheUsersUnits) {
  // wang.lp with v1 in millionths, v2 in thousands, and rows of all sizes.
  const Problem problem = parse_problem(R"(Minimize
 - 2e-6 tiny - 3500 huge + 100
Subject To
 first:  - 1e-2 tiny + 4e7 huge <= 1e4
 second: 2e-9 tiny + 3 huge <= 3.5e-3
 third:  2e-6 tiny + 1000 huge <= 3
End)");
  for (const Topology topology : both_topologies) {
    const Result result = simulate(compile(problem, {.topology = topology}));
    ASSERT_EQ(result.status, Status::optimal) << to_string(topology) << result.message;
    EXPECT_NEAR(result.objective, 96.25, 3.75e-3);
    expect_all_near({result.x[0] / 1e6, result.x[1] * 1e3}, {1, 0.5}, 1e-3);
    expect_all_near({result.duals[0] * 1e4, result.duals[1] / 1e3}, {-1.0 / 11, -23.0 / 22}, 1e-3);
  }
}

TEST(Scaling, SignalsStayInsideLowRails) {
  for (const Topology topology : both_topologies) {
    CompileOptions options{.topology = topology};
    options.parts.rail_volts = 0.5;
    const Result result = simulate(compile(example("board"), options));
    ASSERT_EQ(result.status, Status::optimal) << to_string(topology) << result.message;
    const auto& [nodes, seconds, volts] = result.waveforms;
    ASSERT_FALSE(nodes.empty());
    for (size_t k = 0; k < nodes.size(); ++k) {
      EXPECT_LT(std::abs(volts[volts.size() - nodes.size() + k]), 0.45) << nodes[k];
    }
  }
}

TEST(Scaling, FixedColumnHasNoNode) {
  Problem problem = example("wang");
  problem.columns[1].lower = problem.columns[1].upper = 0.25;
  const Design design = compile(problem);
  EXPECT_EQ(design.variables[1].node, "");
  EXPECT_EQ(design.variables[1].offset, 0.25);
  expect_all_near(simulate(design).x, {1.375, 0.25}, 1e-3);
}

TEST(Scaling, PrimalDualGrowsLinearlyWithALongRow) {
  const auto resistors = [](int columns) {
    Problem problem{.rows = {{"budget", 1, 1}}};
    for (int j = 0; j < columns; ++j) {
      problem.columns.push_back({"c" + std::to_string(j), 1.0 + j % 7});
      problem.matrix.push_back({0, j, 1});
      problem.quadratic.push_back({j, j, 100});
    }
    return compile(problem, {.topology = Topology::primal_dual}).counts.resistors;
  };
  EXPECT_LE(resistors(200), 11 * resistors(20));
}

}  // namespace
}  // namespace lpcircuit::test
