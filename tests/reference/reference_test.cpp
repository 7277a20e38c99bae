#include "lpcircuit/reference.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <numeric>
#include <random>
#include <thread>

#include "problem/evaluate.h"
#include "problem/supported.h"
#include "reference/containment.h"
#include "reference/ipopt.h"
#include "reference/simplex.h"
#include "reference/uniqueness.h"
#include "support/problems.h"
#include "support/seeded.h"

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

// Changes that bring in a very small or large number, and leave the planted point optimal.
class Disguise {
 public:
  Disguise(Problem& problem, std::vector<double>& x, unsigned seed)
      : problem_(problem), x_(x), dice_(seed) {}

  void apply(unsigned kind) {
    if (kind == 0) add_round_off();
    if (kind == 1) add_small_entry();
    if (kind == 2) close_box();
    if (kind == 3) add_shut_switch();
    if (kind == 4) add_large_column();
    if (kind == 5) add_column({.cost = power(6, 30)}, 0);
  }

 private:
  double power(int low, int high) { return std::pow(10.0, dice_.whole(low, high)); }
  int any_column() { return dice_.whole(0, planted_columns_ - 1); }
  int add_column(const Column& column, double value) {
    problem_.columns.push_back(column);
    x_.push_back(value);
    return static_cast<int>(x_.size()) - 1;
  }
  int add_row(const Row& row) {
    problem_.rows.push_back(row);
    return static_cast<int>(problem_.rows.size()) - 1;
  }

  void add_round_off() {
    const int j = add_column({.cost = -1, .upper = 1}, 1);
    for (int i = 0; i < std::ssize(problem_.rows); ++i) {
      if (std::ranges::count(problem_.matrix, i, &Entry::row) > 0 && dice_.whole(0, 1) == 0)
        problem_.matrix.push_back({i, j, dice_.coefficient() * power(-40, -16)});
    }
  }
  // Its column costs more than any row can gain from it.
  void add_small_entry() {
    const int j = add_column({.cost = 1}, 0);
    for (int i = 0; i < std::ssize(problem_.rows); ++i) {
      if (dice_.whole(0, 1) == 0)
        problem_.matrix.push_back({i, j, dice_.coefficient() * power(-13, -4)});
    }
  }
  void close_box() {
    const double far = power(6, 19);
    for (int j = 0; j < planted_columns_; ++j) {
      problem_.columns[j].lower = std::max(problem_.columns[j].lower, -far);
      problem_.columns[j].upper = std::min(problem_.columns[j].upper, far);
    }
  }
  void add_shut_switch() {
    const int flow = add_column({.cost = -1, .upper = 5}, 0);
    const int open = add_column({.cost = 100}, 0);
    const int link = add_row({.upper = 0});
    problem_.matrix.insert(
        problem_.matrix.end(),
        {{link, flow, 1}, {link, open, -power(4, 12)}, {add_row({.upper = 0}), open, 1}});
  }
  void add_large_column() {
    const double size = power(6, 14);
    const int j = add_column({.cost = 1}, size);
    problem_.matrix.push_back({add_row({.lower = size, .upper = size}), j, 1});
    if (dice_.whole(0, 1) == 0) return;
    const int i = add_row({.lower = 0});
    problem_.matrix.insert(problem_.matrix.end(), {{i, j, 1}, {i, any_column(), 1}});
  }

  Problem& problem_;
  std::vector<double>& x_;
  int planted_columns_ = static_cast<int>(x_.size());
  test::Dice dice_;
};

TEST(Reference, FindsPlantedOptimaAmongVerySmallAndLargeNumbers) {
  constexpr unsigned kinds = 6;
  const unsigned count = test::slow_tests_enabled() ? 1800 : 180;
  for (unsigned seed = 0; seed < count; ++seed) {
    SCOPED_TRACE(testing::Message() << "seed " << seed << ", kind " << seed % kinds);
    auto [problem, optimizer] = planted_problem(seed);
    Disguise(problem, optimizer, seed).apply(seed % kinds);
    Reference reference;
    EXPECT_NO_THROW(reference = solve_reference(problem));
    EXPECT_EQ(reference.status, Status::optimal);
    if (reference.status != Status::optimal) continue;
    // Without the large column, whose cost would hide the rest.
    std::vector<double> x = reference.x;
    if (optimizer.back() > 1e5) {
      EXPECT_NEAR(x.back() / optimizer.back(), 1, 1e-12);
      x.back() = optimizer.back() = 0;
    }
    EXPECT_NEAR(objective_at(problem, x).total, objective_at(problem, optimizer).total, 1e-6);
    const std::vector<double> activities = activities_at(problem, reference.x);
    for (size_t i = 0; i < activities.size(); ++i)
      expect_complementary(problem.rows[i], activities[i], 0, 1e-6 * (1 + std::abs(activities[i])));
  }
}

TEST(Reference, AnyMagnitudeGivesAnAnswerOrAnException) {
  const unsigned count = test::slow_tests_enabled() ? 600 : 20;
  for (unsigned seed = 0; seed < count; ++seed) {
    SCOPED_TRACE(seed);
    Problem problem = planted_problem(seed).problem;
    test::Dice dice(seed);
    const int most = seed % 2 == 0 ? 30 : 300;
    const auto factor = [&] {
      return dice.whole(0, 5) == 0 ? std::pow(10.0, dice.whole(-most, most)) : 1;
    };
    for (Entry& entry : problem.matrix) entry.value *= factor();
    for (Column& column : problem.columns) {
      const double stretch = factor();
      column = {.cost = column.cost * factor(),
                .lower = column.lower * stretch,
                .upper = column.upper * stretch};
    }
    try {
      const Reference reference = solve_reference(problem);
      EXPECT_TRUE(std::isfinite(reference.objective));
      optimizer_is_unique(problem, reference);
    } catch (const SimulatorError& error) {
      EXPECT_NE(std::string_view(error.what()).find("choose units"), std::string_view::npos);
    }
  }
}

TEST(Reference, SolverThatEndsItsProcessHasNoVerdict) {
  const Problem problem{.columns = {{.cost = 1e30}}};
  const digital::SolverOutput output = digital::run_contained(
      problem, [](const Problem&, double) -> digital::SolverOutput { std::_Exit(0); }, 0);
  EXPECT_FALSE(output.point || output.conclusive);
}

TEST(Reference, ContainedSolversWorkBesideThreads) {
  // The tiny entry sends each solver to a child process.
  Problem problem{.columns = {{.cost = -4}, {.cost = 1, .lower = 1}},
                  .rows = {{.upper = 3}},
                  .matrix = {{0, 0, 1}, {0, 1, 1e-9}}};
  std::jthread([&] {
    EXPECT_NEAR(digital::run_simplex(problem, 1e-9).optimum.value().x[0], 3, 1e-6);
    problem.quadratic = {{0, 0, 2}};
    EXPECT_NEAR(digital::run_interior_point(problem, digital::Tuning::accurate).point.value().x[0],
                2, 1e-6);
  }).join();
}

TEST(Reference, RoundOffEntryIsZeroUnlessItsColumnIsThatLarge) {
  expect_objective(solve("max\n y\nst\n x + 6e-17 y <= 0\nbounds\n y <= 1\nend\n"), 1);
  EXPECT_EQ(solve("max\n y\nst\n x + 6e-17 y <= 1\nend\n").status, Status::unbounded);
  EXPECT_EQ(solve("min\n y\nst\n x + 6e-17 y >= 2\n x <= 1\nend\n").status, Status::infeasible);
  expect_objective(solve("min\n x\nst\n x + 1e-15 y >= 3\n y = 2e15\nend\n"), 1);
  expect_objective(solve("min\n x\nst\n x + 1e-15 y >= 3\n y = 2e15\n x <= 2\nend\n"), 1);
}

TEST(Reference, VerdictsSurviveVerySmallAndLargeNumbers) {
  const auto status = [](const std::string& objective, const std::string& rows) {
    return solve("min\n " + objective + "\nst\n " + rows + "\nend\n").status;
  };
  EXPECT_EQ(status("a + w", "a + b >= 5\n a + b <= 4.99\n w = 1e12"), Status::infeasible);
  EXPECT_EQ(status("b", "b >= 1\n b - 1e10 z <= 0\n z <= 0"), Status::infeasible);
  EXPECT_EQ(status("3 a - c", "a + 1e-12 c >= 5"), Status::unbounded);
  EXPECT_EQ(status("3 a - c", "a + 1e-12 c <= 5"), Status::optimal);
}

TEST(Reference, OptimizerKeepsAwayFromBoundsThatStandForNone) {
  for (const char* far : {"1e5", "1e8", "1e18"}) {
    const std::string box =
        std::string("-") + far + " <= a <= " + far + "\n -" + far + " <= b <= " + far;
    const Reference reference = solve("min\n a - b\nst\n a - b >= 2\nbounds\n " + box + "\nend\n");
    expect_objective(reference, 2);
    EXPECT_LE(largest_magnitude(reference.x), 2) << far;
  }
  expect_objective(solve("min\n - a\nst\n a - b >= 2\nbounds\n a <= 1e8\nend\n"), -1e8);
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

TEST(PublicProblems, AwkwardNumbersGiveTheirExpectedOptima) {
  SKIP_WITHOUT_PROBLEMS();
  const std::map<std::string, std::pair<double, std::vector<double>>> optima = {
      {"round-off-entry", {13, {4, 1, 1}}},
      {"small-entry", {12.999997, {3.999999, 1, 1}}},
      {"rotation", {2, {1, 1}}},
      {"big-m-shut", {15, {5, 0, 0}}},
      {"one-large-column", {1'000'000'014, {4, 1, 1e9}}},
      {"tiny-entry", {2, {}}},
      {"wide-box", {2, {}}}};
  for (const auto& [name, optimum] : optima) {
    SCOPED_TRACE(name);
    const Problem problem = read_problem(test::public_problem("field/" + name + ".lp"));
    const Reference reference = solve_reference(problem);
    EXPECT_NEAR(reference.objective, optimum.first, 1e-9);
    EXPECT_EQ(optimizer_is_unique(problem, reference), !optimum.second.empty());
    if (!optimum.second.empty()) expect_near(reference.x, optimum.second);
  }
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
