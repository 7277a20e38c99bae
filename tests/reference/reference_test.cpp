#include "lpcircuit/reference.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "problem/evaluate.h"
#include "problem/supported.h"
#include "reference/uniqueness.h"
#include "support/problems.h"

namespace lpcircuit {
namespace {

Reference solve(std::string_view text) { return solve_reference(parse_problem(text)); }

void expect_near(const std::vector<double>& found, const std::vector<double>& expected) {
  ASSERT_EQ(found.size(), expected.size());
  for (size_t k = 0; k < found.size(); ++k) EXPECT_NEAR(found[k], expected[k], 1e-9) << k;
}

// Published optima are good to six digits, and no closer than 1e-9.
void expect_objective(const Reference& reference, double expected) {
  EXPECT_EQ(reference.status, Status::optimal);
  EXPECT_NEAR(reference.objective, expected, std::max(1e-9, 1e-6 * std::abs(expected)));
}

TEST(Reference, DualsAreDerivativesOfTheObjectiveByTheBound) {
  const std::string rows = "\nst\n x + y <= 4\n y >= 1\n x <= 9\nend\n";
  const Reference minimum = solve("min\n - 3 x - y + 2 z" + rows);
  expect_objective(minimum, -10);
  expect_near(minimum.x, {3, 1, 0});
  expect_near(minimum.duals, {-3, 2, 0});
  expect_near(minimum.reduced_costs, {0, 0, 2});

  const Reference maximum = solve("max\n 3 x + y - 2 z + 5" + rows);
  expect_objective(maximum, 15);
  expect_near(maximum.duals, {3, -2, 0});
  expect_near(maximum.reduced_costs, {0, 0, -2});
}

TEST(Reference, QuadraticDualsHaveTheSameSigns) {
  const std::string rows = "\nst\n x <= 1\nbounds\n y >= 2\nend\n";
  const Reference minimum = solve("min\n - 4 x + [ x^2 + y^2 ] / 2" + rows);
  expect_near(minimum.duals, {-3});
  expect_near(minimum.reduced_costs, {0, 2});
  const Reference maximum = solve("max\n 4 x - [ x^2 + y^2 ] / 2" + rows);
  expect_near(maximum.duals, {3});
  expect_near(maximum.reduced_costs, {0, -2});
}

TEST(Reference, LimitThatIsActiveWithoutAPriceIsMetExactly) {
  expect_near(solve("min\n - x + [ x^2 + y^2 ] / 2\nst\n x + y <= 1\nend\n").x, {1, 0});
}

TEST(Reference, RecognizesInfeasibleProblems) {
  for (const char* text :
       {"min\n x\nst\n x + y <= 1\n x + y >= 2\nend\n",
        "min\n [ x^2 ] / 2\nst\n x + y <= -1\nend\n",
        "min\n - z\nst\n x + y <= 1\n x + y >= 2\nend\n", "min\n x\nbounds\n 2 <= x <= 1\nend\n"}) {
    const Reference reference = solve(text);
    EXPECT_EQ(reference.status, Status::infeasible) << text;
    EXPECT_TRUE(reference.x.empty()) << text;
  }
}

TEST(Reference, RecognizesUnboundedProblems) {
  for (const char* text : {"max\n x\nend\n", "min\n - x\nst\n x - y <= 1\nend\n",
                           "min\n - x + [ x^2 - 2 x*y + y^2 ] / 2\nend\n"}) {
    EXPECT_EQ(solve(text).status, Status::unbounded) << text;
  }
}

TEST(Reference, EmptyRowIsFeasibleWithinRounding) {
  EXPECT_EQ(solve("min\n x\nst\n 0 x <= -7e-18\nend\n").status, Status::optimal);
  EXPECT_EQ(solve("min\n x\nst\n 0 x <= -0.001\nend\n").status, Status::infeasible);
}

TEST(Reference, ProblemWithoutColumnsGivesItsConstant) {
  expect_objective(solve_reference({.constant = 3}), 3);
}

TEST(Reference, KnowsWhetherTheOptimizerIsUnique) {
  const auto unique = [](const std::string& objective) {
    const Problem problem = parse_problem("min\n " + objective + "\nst\n x + y >= 1\nend\n");
    return optimizer_is_unique(problem, solve_reference(problem));
  };
  EXPECT_TRUE(unique("x + 2 y"));
  EXPECT_TRUE(unique("[ x^2 + y^2 ] / 2"));
  EXPECT_FALSE(unique("x + y"));
  EXPECT_FALSE(unique("x"));
  EXPECT_FALSE(unique("[ x^2 + 2 x*y + y^2 ] / 2"));
  EXPECT_FALSE(unique("- x"));
}

TEST(Reference, SolvesCoinSamples) {
  expect_objective(solve_reference(read_problem(test::coin_sample("afiro.mps"))), -464.7531429);
  expect_objective(solve_reference(read_problem(test::coin_sample("brandy.mps"))), 1518.509896);
}

struct PlantedProblem {
  Problem problem = {};
  std::vector<double> optimizer = {};
};

// Picks a point and its multipliers first, then the limits and costs that make them optimal.
// Small integers make degenerate vertices, dependent rows and singular Q common.
PlantedProblem planted_problem(unsigned seed) {
  std::mt19937 random(seed);
  const auto pick = [&](int low, int high) { return low + int(random() % (high - low + 1)); };
  const auto place_limits = [&](auto& limits, double value) {
    const int below = pick(0, 2);
    const int above = pick(0, 2);
    limits.lower = below == 2 ? -infinity : value - below;
    limits.upper = above == 2 ? infinity : value + above;
    return pick(above == 0 ? -2 : 0, below == 0 ? 2 : 0);  // The multiplier.
  };

  const int size = pick(1, 7);
  Problem problem{.columns = std::vector<Column>(size), .rows = std::vector<Row>(pick(0, 7))};
  std::vector<double> x(size);
  for (int j = 0; j < size; ++j) {
    x[j] = pick(-3, 3);
    problem.columns[j].cost = place_limits(problem.columns[j], x[j]);
  }
  const auto random_vector = [&] {
    std::vector<double> values(size);
    for (double& value : values) value = pick(-2, 2);
    return values;
  };
  for (int i = 0; i < std::ssize(problem.rows); ++i) {
    const std::vector<double> a = random_vector();
    const double activity = std::inner_product(a.begin(), a.end(), x.begin(), 0.0);
    const double dual = place_limits(problem.rows[i], activity);
    for (int j = 0; j < size; ++j) {
      if (a[j] != 0) problem.matrix.push_back({i, j, a[j]});
      problem.columns[j].cost += dual * a[j];
    }
  }
  std::vector<std::vector<double>> factors(pick(0, 3));
  std::ranges::generate(factors, random_vector);
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j <= i; ++j) {
      double value = 0;
      for (const std::vector<double>& factor : factors) value += factor[i] * factor[j];
      if (value != 0) problem.quadratic.push_back({i, j, value});
    }
  }
  const std::vector<double> curvature = symmetric_product(problem.quadratic, x);
  for (int j = 0; j < size; ++j) problem.columns[j].cost -= curvature[j];
  return {problem, x};
}

// A positive multiplier belongs to an active lower limit, and a negative one to an upper limit.
void expect_complementary(const auto& limits, double value, double multiplier, double tolerance) {
  EXPECT_GE(value, limits.lower - tolerance);
  EXPECT_LE(value, limits.upper + tolerance);
  if (std::abs(multiplier) <= tolerance) return;
  EXPECT_NEAR(value, multiplier > 0 ? limits.lower : limits.upper, tolerance);
}

void expect_optimality_conditions(const Problem& problem, const Reference& reference,
                                  double tolerance) {
  std::vector<double> prices = gradient_at(problem, reference.x);
  for (const auto& [i, j, value] : problem.matrix) prices[j] -= value * reference.duals[i];
  for (size_t j = 0; j < prices.size(); ++j) {
    EXPECT_NEAR(reference.reduced_costs[j], prices[j], tolerance);
    expect_complementary(problem.columns[j], reference.x[j], reference.reduced_costs[j], tolerance);
  }
  const std::vector<double> activities = activities_at(problem, reference.x);
  for (size_t i = 0; i < activities.size(); ++i) {
    expect_complementary(problem.rows[i], activities[i], reference.duals[i], tolerance);
  }
}

TEST(Reference, FindsPlantedOptimaOfRandomProblems) {
  const unsigned count = test::slow_tests_enabled() ? 2000 : 200;
  for (unsigned seed = 0; seed < count; ++seed) {
    SCOPED_TRACE(seed);
    const auto [problem, optimizer] = planted_problem(seed);
    const Reference reference = solve_reference(problem);
    ASSERT_EQ(reference.status, Status::optimal);
    EXPECT_NEAR(reference.objective, objective_at(problem, optimizer).total, 1e-7);
    expect_optimality_conditions(problem, reference, 1e-7);
    if (optimizer_is_unique(problem, reference)) expect_near(reference.x, optimizer);
  }
}

// Calls check(path, row) for each file that the table lists.
void for_each_listed(const std::filesystem::path& table, const auto& check) {
  const std::vector<test::TsvRow> rows = test::read_tsv(test::public_problem(table));
  ASSERT_FALSE(rows.empty());
  for (const test::TsvRow& row : rows) {
    SCOPED_TRACE(row.at("file"));
    EXPECT_NO_THROW(check(test::public_problem(table.parent_path() / row.at("file")), row));
  }
}

void expect_listed_optimum(const std::filesystem::path& path, const test::TsvRow& row) {
  const Problem problem = read_problem(path);
  EXPECT_EQ(problem.columns.size(), std::stoul(row.at("variables")));
  const Reference reference = solve_reference(problem);
  expect_objective(reference, std::stod(row.at("objective")));
}

// What the column `status` of expected.tsv would say.
std::string outcome(const std::filesystem::path& path) {
  try {
    const Problem problem = read_problem(path);
    require_supported(problem, /*relax=*/false);
    return std::string(to_string(solve_reference(problem).status));
  } catch (const InputError& error) {
    if (error.code() == DiagnosticCode::integer_columns) return "integer";
    return error.code() == DiagnosticCode::quadratic_rows ? "unsupported" : "error";
  }
}

TEST(PublicProblems, FormatCornersGiveTheirExpectedResults) {
  SKIP_WITHOUT_PROBLEMS();
  for_each_listed("formats/expected.tsv", [](const auto& path, const test::TsvRow& row) {
    if (row.at("status") != "dialect") {
      EXPECT_EQ(outcome(path), row.at("status"));
    }
    if (row.at("objective") == "-") return;
    expect_objective(solve_reference(read_problem(path)), std::stod(row.at("objective")));
  });
}

TEST(PublicProblems, SmallOnesMeetTheirOptima) {
  SKIP_WITHOUT_PROBLEMS();
  for_each_listed("papers/optima.tsv", expect_listed_optimum);
  for_each_listed("small/optima.tsv", expect_listed_optimum);
}

TEST(PublicProblems, LargeOnesMeetTheirOptima) {
  SKIP_WITHOUT_PROBLEMS();
  for_each_listed("large/optima.tsv", expect_listed_optimum);
}

TEST(PublicProblems, Gouldqp2IsOptimalJustBelowItsPublishedValue) {
  SKIP_WITHOUT_PROBLEMS();
  const Problem problem = read_problem(test::public_problem("large/GOULDQP2.QPS"));
  const Reference reference = solve_reference(problem);
  ASSERT_EQ(reference.status, Status::optimal);
  EXPECT_LT(reference.objective, 1.842746e-4);
  expect_optimality_conditions(problem, reference, 1e-10);
}

TEST(PublicProblems, InfeasibleOnesAreRecognized) {
  SKIP_WITHOUT_PROBLEMS();
  for (const char* name : {"galenet.mps", "itest2.mps", "klein1.mps", "woodinfe.mps"}) {
    EXPECT_EQ(outcome(test::public_problem("infeasible") / name), "infeasible") << name;
  }
}

}  // namespace
}  // namespace lpcircuit
