// The digital loop's own solver, against the reference solvers.
#include "control/digital/planner.h"

#include <gmock/gmock.h>

#include "control/digital/sampled_loop.h"
#include "lpcircuit/lpcircuit.h"
#include "reference/nearby.h"
#include "support/chips.h"
#include "support/seeded.h"

namespace lpcircuit::test {
namespace {

// Each plan starts from an unrelated one, and many pass their soft limits.
TEST(Planner, FindsTheReferencesOptimumFromAnyLastPlan) {
  long plans = 0, fallbacks = 0, with_excess = 0;
  for (unsigned seed = 1; seed < 90; seed += 3) {  // Those have norm 2.
    ControlTask task = parse_control_task(clocked_plant(seed));
    task.states[0].upper = 0.5;
    const Horizon sparse(task), dense = sparse.densest();
    for (const Horizon* horizon : {&sparse, &dense}) {
      Planner planner(*horizon);
      Problem problem = horizon->problem();
      Dice dice(seed);
      for (int k = 0; k < 4 && planner.is_quick(); ++k, ++plans) {
        std::vector<double> parameters(horizon->parameters().size());
        for (double& value : parameters) value = dice.real(-1, 1);
        horizon->set_feeds(horizon->feed_values(parameters), problem);
        const Reference& plan = planner.plan(parameters);
        const Reference exact = solve_reference_sized(problem, horizon->column_sizes(), {});
        ASSERT_EQ(plan.status, exact.status) << seed;
        if (exact.status != Status::optimal) continue;
        with_excess += horizon->has_excess(plan.x) ? 1 : 0;
        EXPECT_THAT(horizon->first_inputs(plan.x),
                    testing::Pointwise(testing::DoubleNear(1e-5), horizon->first_inputs(exact.x)))
            << seed;
      }
      fallbacks += planner.fallbacks();
    }
  }
  EXPECT_GT(plans, 150);
  EXPECT_GT(with_excess, 20);
  EXPECT_LT(fallbacks, plans / 10);
}

TEST(Planner, LeavesFlatAndInfeasibleProblemsToTheReference) {
  const auto task_with = [](const std::string& weights, const std::string& rest) {
    return parse_control_task(R"(
      plant = { states = ["x"], inputs = ["a", "b"], dynamics = ["x + a + b"], discrete = true }
      controller = { horizon = 1, step = 1, input_weights = )" +
                              weights + R"( }
      run = { duration = 3 }
      )" + rest);
  };
  const ControlTask flat = task_with("[0, 0]", "");
  EXPECT_FALSE(Planner(Horizon(flat).densest()).is_quick());
  const ControlTask stuck =
      task_with("[1, 1]", "limits = { a = [1, 2] }\nmove_limits = { a = [-0.1, 0.1] }");
  const Horizon horizon = Horizon(stuck).densest();
  Planner planner(horizon);
  ASSERT_TRUE(planner.is_quick());
  EXPECT_EQ(planner.plan(std::vector(horizon.parameters().size(), 0.0)).status, Status::infeasible);
  EXPECT_EQ(planner.plan(std::vector(horizon.parameters().size(), 1.0)).status, Status::optimal);
  EXPECT_EQ(planner.fallbacks(), 1);
}

// At a long horizon, the buck converter's limits on its current are nearly dependent.
TEST(Planner, NeedsNoReferenceOnThePublicPlants) {
  if (!have_public_problems()) GTEST_SKIP() << missing_problems_message();
  std::vector<ControlTask> tasks;
  for (const char* name : {"aircraft", "ball", "cartpole", "inverter", "masses", "quadcopter",
                           "servo", "buck", "buck", "buck"})
    tasks.push_back(public_plant(name));
  tasks[8].horizon = 20;
  tasks[9].horizon = 50;
  for (const ControlTask& task : tasks) {
    const Horizon horizon = Horizon(task).densest();
    Planner planner(horizon);
    const Law law = [&](std::span<const double> variables, double seconds) {
      return horizon.first_inputs(
          planner.plan(horizon.parameter_values(task, variables, seconds)).x);
    };
    EXPECT_TRUE(
        is_complete(task, run_sampled(task, rows_a_step, law, {}, task.delay_seconds.value_or(0))));
    EXPECT_EQ(planner.fallbacks(), 0) << task.name << " " << task.horizon;
  }
}

}  // namespace
}  // namespace lpcircuit::test
