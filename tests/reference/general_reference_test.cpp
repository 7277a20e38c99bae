#include <gmock/gmock.h>

#include <cmath>
#include <random>

#include "lpcircuit/reference.h"
#include "problem/evaluate.h"
#include "reference/nonconvex/local.h"
#include "reference/nonconvex/searches.h"
#include "reference/uniqueness.h"
#include "support/problems.h"

namespace lpcircuit {
namespace {

// Over x and y, which are free unless `variables` says otherwise.
Problem problem_of(const std::string& objective, const std::string& constraints = "",
                   const std::string& variables = "x = {}, y = {}") {
  return parse_problem(objective + "\nconstraints = [" + constraints + "]\nvariables = {" +
                       variables + "}");
}

testing::Matcher<std::vector<double>> near(const std::vector<double>& expected) {
  return testing::Pointwise(testing::DoubleNear(1e-6), expected);
}

Problem random_binary_qp(std::mt19937& random, int size) {
  const auto draw = [&] { return static_cast<double>(random() % 11) - 5; };
  Problem problem{.rows = {{.upper = draw()}, {.lower = draw(), .upper = 6}}};
  const bool quadratic = random() % 4 == 0;
  for (int j = 0; j < size; ++j) {
    problem.columns.push_back({.cost = draw(), .upper = 1, .integer = true});
    for (int i = 0; i < 2; ++i) problem.matrix.push_back({i, j, draw() + 0.5});
    if (quadratic) problem.quadratic.push_back({j, j, 4});
    if (quadratic && j > 0) problem.quadratic.push_back({j, j - 1, draw() / 3});
  }
  return problem;
}

TEST(GeneralReference, ReachesPublishedOptima) {
  const auto solve = [](const std::string& name) {
    return solve_general_reference(read_problem(test::source_path("netlists/" + name + ".toml")));
  };
  const Reference hs71 = solve("hs71");
  EXPECT_NEAR(hs71.objective, 17.0140173, 1e-7);
  EXPECT_THAT(hs71.x, near({1, 4.7429994, 3.8211503, 1.3794082}));
  EXPECT_TRUE(hs71.local);
  EXPECT_THAT(solve("hs7").x, near({0, std::sqrt(3)}));
  const Reference hs43 = solve("hs43");
  EXPECT_THAT(hs43.x, near({0, 1, 2, -1}));
  EXPECT_THAT(hs43.duals, near({-1, 0, -2}));
  EXPECT_FALSE(hs43.local);
}

TEST(GeneralReference, DualsAreDerivativesOfTheObjectiveByTheBound) {
  const std::string variables = "x = {}, y = {lower = 2}, p = [3, 3]";
  const Reference minimum =
      solve_general_reference(problem_of("minimize = 'y^3 - p*x'", "'x^2 <= 4'", variables));
  EXPECT_THAT(minimum.duals, near({-0.75}));
  EXPECT_THAT(minimum.reduced_costs, near({0, 12, -2}));
  const Reference maximum =
      solve_general_reference(problem_of("maximize = 'p*x - y^3'", "'x^2 <= 4'", variables));
  EXPECT_THAT(maximum.duals, near({0.75}));
  EXPECT_THAT(maximum.reduced_costs, near({0, -12, 2}));
}

TEST(GeneralReference, TakesQuadraticRowsOfLpFormat) {
  const Problem problem = parse_problem("max\n x + y\nst\n disc: [ x^2 + y^2 ] <= 2\nend\n");
  const Reference reference = solve_general_reference(problem);
  EXPECT_THAT(reference.x, near({1, 1}));
  EXPECT_FALSE(reference.local);
  EXPECT_FALSE(optimizer_is_unique(problem, reference));
}

TEST(GeneralReference, BestStartWinsAndTiesGoToTheFirst) {
  const Problem tilted = problem_of("minimize = '(x^2 - 1)^2 + x/2'", "", "x = {start = 1}");
  EXPECT_LT(solve_general_reference(tilted).x[0], -1);
  EXPECT_GT(solve_locally(tilted).value().x[0], 0.9);
  for (const double side : {-1, 1}) {
    Problem level = problem_of("minimize = '(x^2 - 1)^2'", "", "x = {}");
    level.columns[0].start = 1.2 * side;
    EXPECT_THAT(solve_general_reference(level).x, near({side}));
  }
}

TEST(GeneralReference, CopesWithAwkwardProblems) {
  const auto optimizer = [](const Problem& problem) { return solve_general_reference(problem).x; };
  EXPECT_THAT(optimizer(problem_of("minimize = '1e-10*(x + y)'", "'1e-9*(x^2 + y^2) <= 2e-9'")),
              near({-1, -1}));
  EXPECT_THAT(optimizer(problem_of("minimize = '1e9*(x + y)'", "'1e9*(x^2 + y^2) <= 2e9'")),
              near({-1, -1}));
  EXPECT_THAT(optimizer(problem_of("minimize = 'x + y'", "'x^2 + y^2 = 2', 'x = y', '2*x = 2*y'")),
              near({-1, -1}));
  EXPECT_THAT(optimizer(problem_of("minimize = 'x*log(x)'", "", "x = {start = 2}")),
              near({std::exp(-1)}));
  EXPECT_THAT(optimizer(problem_of("minimize = 'exp(x)'", "", "x = [2, 2]")), near({2}));
  EXPECT_THAT(optimizer(problem_of("minimize = 'x^3 - 3*x'", "", "x = {}")), near({1}));
  EXPECT_LT(solve_general_reference(problem_of("minimize = '(x - 1e6)^4 + y^2'")).objective, 1e-9);
}

TEST(GeneralReference, SaysWhetherAVerdictWithoutOptimizerIsProven) {
  const auto verdict = [](const std::string& objective, const std::string& constraints) {
    const Reference reference =
        solve_general_reference(problem_of("minimize = '" + objective + "'", constraints));
    EXPECT_TRUE(reference.x.empty());
    return std::pair(reference.status, reference.local);
  };
  EXPECT_EQ(verdict("x", "'x^2 + y^2 <= 1', 'x + y >= 3'"), std::pair(Status::infeasible, false));
  EXPECT_EQ(verdict("x", "'y^2 <= -1'"), std::pair(Status::infeasible, false));
  EXPECT_EQ(verdict("sin(x)", "'y >= 1', 'y <= 0'"), std::pair(Status::infeasible, false));
  EXPECT_EQ(verdict("y^2", "'sin(x) >= 2'"), std::pair(Status::infeasible, true));
  EXPECT_EQ(verdict("x", "'y^2 <= 1'"), std::pair(Status::unbounded, false));
  EXPECT_EQ(verdict("x - x^2", ""), std::pair(Status::unbounded, true));
  EXPECT_EQ(verdict("x*y", ""), std::pair(Status::unbounded, true));
}

struct Case {
  std::string objective, constraints = {};
  double optimum = 0;

  [[nodiscard]] Reference solve() const {
    const Problem problem =
        problem_of(objective, constraints, "x = {lower = 2, start = 3}, y = {start = 1}");
    const int starts = test::slow_tests_enabled() ? digital::full_start_count : 2;
    return digital::solve_continuous(problem, starts).value();
  }
};

TEST(GeneralReference, PointThatRunsAwayIsNoOptimum) {
  for (const Case& one : std::vector<Case>{{"maximize = 'log(x)'"},
                                           {"maximize = 'log(log(x))'"},
                                           {"maximize = 'sqrt(x)'"},
                                           {"maximize = '-exp(-x)'"},
                                           {"minimize = '1/x'"},
                                           {"minimize = 'exp(y)'"},
                                           {"maximize = 'x/(1 + x)'"},
                                           {"minimize = '5 + exp(-x) + (y - 40)^2'"},
                                           {"maximize = 'log(x) - (x - y)^2'"},
                                           {"maximize = 'log(x) + log(y)'", "'y <= 2*x'"},
                                           {"minimize = 'exp(-y)'", "'y = 2*x + 1'"},
                                           {"maximize = 'y'", "'y <= log(x)'"},
                                           {"maximize = 'y'", "'y = log(x)'"},
                                           {"minimize = 'y'", "'x*y >= 1'"},
                                           {"minimize = 'y'", "'y >= exp(-x)'"}}) {
    SCOPED_TRACE(one.objective + " " + one.constraints);
    EXPECT_NO_THROW(EXPECT_EQ(one.solve().status, Status::unbounded));
  }
}

TEST(GeneralReference, FarOrFlatOptimumIsNotUnbounded) {
  for (const Case& one :
       std::vector<Case>{{"maximize = 'log(x) - 1e-6*x'", "", std::log(1e6) - 1},
                         {"maximize = 'log(x) - 1e-14*x'", "", std::log(1e14) - 1},
                         {"maximize = 'log(x)'", "'x <= 1e15'", std::log(1e15)},
                         {"maximize = 'sqrt(x) - 1e-6*x'", "", 2.5e5},
                         {"minimize = '1e7/x + 1e-7*x'", "", 2},
                         {"minimize = 'exp(-x)'", "'x <= 1000'", 0},
                         {"maximize = 'x*exp(-x/50)'", "", 50 * std::exp(-1)},
                         {"minimize = '(x - y)^4'", "'y >= 5'", 0},
                         {"minimize = 'y*exp(-x)'", "'y >= 0'", 0},
                         {"minimize = 'y'", "'y >= exp(-x) - 0.01', 'y >= 0'", 0},
                         {"minimize = 'exp(y) - y'", "", 1}}) {
    SCOPED_TRACE(one.objective + " " + one.constraints);
    const Reference reference = one.solve();
    EXPECT_EQ(reference.status, Status::optimal);
    EXPECT_NEAR(reference.objective, one.optimum, 1e-6 * std::max(1.0, one.optimum));
  }
}

TEST(LocalSearch, RefinesToTheNearestOptimum) {
  const Problem problem = problem_of("minimize = 'b - (x - 0.1)^2 - y*b'", "'y^2 <= 4'",
                                     "x = [0, 1], y = {}, b = {binary = true}");
  EXPECT_THAT(refine_locally(problem, std::vector{0.002, 2.01, 0.98}).value().x, near({0, 2, 1}));
  EXPECT_THAT(refine_locally(problem, std::vector{1.01, 1.99, 1.6}).value().x, near({1, 2, 1}));
  EXPECT_FALSE(refine_locally(problem, std::vector{0.0, std::nan(""), 1.0}));
  EXPECT_FALSE(solve_locally(problem_of("minimize = 'x^2'", "'y^2 <= -1'")));
}

TEST(BinaryReference, EnumeratesAnyFunctionOfBinaryColumns) {
  const std::string variables =
      "a = {binary = true}, b = {binary = true}, c = {binary = true, start = 1}";
  const Reference reference = solve_general_reference(
      problem_of("maximize = '3*a*b - log(a + b + c) + c/2'", "'a*b*c <= 0'", variables));
  EXPECT_EQ(reference.x, (std::vector<double>{1, 1, 0}));
  EXPECT_EQ(reference.duals, std::vector<double>{0});
  EXPECT_FALSE(reference.local);
  const Problem half = problem_of("minimize = 'a'", "'a + b = 0.5'", variables);
  EXPECT_EQ(solve_general_reference(half).status, Status::infeasible);
  EXPECT_EQ(solve_general_reference(half, /*relax=*/true).status, Status::optimal);
}

TEST(BinaryReference, PricesTheContinuousRest) {
  const std::string variables = "x = {lower = 0}, b = {binary = true}";
  const Reference linear = solve_general_reference(
      problem_of("minimize = '3*b - 2*x'", "'x <= 1e7*b', 'x <= 2'", variables));
  EXPECT_THAT(linear.x, near({2, 1}));
  EXPECT_THAT(linear.duals, near({0, -2}));
  EXPECT_THAT(linear.reduced_costs, near({0, 0}));
  const Reference bilinear =
      solve_general_reference(problem_of("minimize = 'b - b*x'", "'x <= 2'", variables));
  EXPECT_THAT(bilinear.x, near({2, 1}));
  EXPECT_FALSE(bilinear.local);
  const Reference smooth =
      solve_general_reference(problem_of("minimize = 'b + exp(-x)*3'", "'x <= 2*b'", variables));
  EXPECT_THAT(smooth.x, near({2, 1}));
  EXPECT_TRUE(smooth.local);
  EXPECT_EQ(solve_general_reference(problem_of("minimize = '-x'", "'b >= 0.5'", variables)).status,
            Status::unbounded);
  EXPECT_EQ(solve_general_reference(problem_of("minimize = '-x'", "'b = 0.5'", variables)).status,
            Status::infeasible);
}

TEST(BinaryReference, BranchAndBoundAgreesWithEnumeration) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 30; ++trial) {
    const Problem problem = random_binary_qp(random, 3 + trial % 6);
    const Reference expected = digital::enumerate_binaries(problem);
    const Reference found = digital::branch_and_bound(problem, 1000).value();
    EXPECT_EQ(found.status, expected.status) << trial;
    EXPECT_NEAR(found.objective, expected.objective, 1e-9) << trial;
  }
}

TEST(BinaryReference, RefusesASearchThatIsTooLarge) {
  std::mt19937 random(1);
  Problem problem = random_binary_qp(random, 30);
  EXPECT_FALSE(digital::branch_and_bound(problem, 1));
  EXPECT_EQ(solve_general_reference(problem).status, Status::optimal);
  problem.nonlinear = Expression::power(Expression::variable(0), 3);
  try {
    solve_general_reference(problem);
    ADD_FAILURE();
  } catch (const InputError& error) {
    EXPECT_EQ(error.code(), DiagnosticCode::too_large);
    EXPECT_THAT(error.what(), testing::HasSubstr("--relax"));
  }
}

}  // namespace
}  // namespace lpcircuit
