#include <gmock/gmock.h>

#include <cmath>

#include "problem/evaluate.h"
#include "problem/supported.h"

namespace lpcircuit {
namespace {

using Code = DiagnosticCode;
using testing::HasSubstr;

std::vector<Diagnostic> obstacles(const Problem& problem, bool relax = false) {
  try {
    require_supported(problem, relax);
    return {};
  } catch (const InputError& error) {
    return error.diagnostics();
  }
}

void expect_refusal(const Problem& problem, Code code, int line, const std::string& words) {
  const std::vector<Diagnostic> found = obstacles(problem);
  ASSERT_EQ(found.size(), 1) << words;
  EXPECT_EQ(found[0].code, code);
  EXPECT_EQ(found[0].line, line);
  EXPECT_THAT(found[0].message, HasSubstr(words));
}

Problem objective(const std::string& sense, const std::string& terms) {
  return parse_problem(sense + "\n [ " + terms + " ] / 2\nend\n");
}

TEST(Evaluate, GivesObjectiveGradientAndActivities) {
  const Problem problem =
      parse_problem("min\n x - y + 5 + [ 2 x^2 + 2 x*y + 4 y^2 ] / 2\nst\n 3 x + y <= 1\nend\n");
  const std::vector<double> x = {2, -3};
  const ObjectiveTerms terms = objective_at(problem, x);
  EXPECT_EQ(terms.quadratic, 16);
  EXPECT_EQ(terms.linear, 5);
  EXPECT_EQ(terms.total, 26);
  EXPECT_EQ(gradient_at(problem, x), (std::vector<double>{2, -11}));
  EXPECT_EQ(activities_at(problem, x), std::vector<double>{3});
  EXPECT_EQ(largest_magnitude(x), 3);
}

TEST(Supported, IntegerColumnsNeedRelax) {
  const Problem problem = parse_problem("min\n x + k\ngeneral\n k\nend\n");
  expect_refusal(problem, Code::integer_columns, 4, "'k'");
  EXPECT_TRUE(obstacles(problem, /*relax=*/true).empty());
}

TEST(Supported, QuadraticRowsAreRefused) {
  expect_refusal(parse_problem("min\n x\nst\n disc: [ x^2 ] <= 1\nend\n"), Code::quadratic_rows, 4,
                 "'disc'");
  expect_refusal(parse_problem("ROWS\n L disc\nCOLUMNS\n x disc 1\nQCMATRIX disc\n x x 1\nENDATA"),
                 Code::quadratic_rows, 2, "'disc'");
}

TEST(Supported, CurvatureMustFitTheSense) {
  expect_refusal(objective("min", "x^2 - y^2"), Code::not_convex, 2, "'y'");
  expect_refusal(objective("min", "x*y"), Code::not_convex, 2, "not convex");
  expect_refusal(objective("min", "x^2 + 2.01 x*y + y^2"), Code::not_convex, 2, "not convex");
  expect_refusal(objective("max", "x^2"), Code::not_convex, 2, "not concave");
  EXPECT_TRUE(obstacles(objective("max", "- x^2 - y^2")).empty());
}

TEST(Supported, ConvexityAllowsForRoundingInAnyUnits) {
  EXPECT_TRUE(obstacles(objective("min", "x^2 + 2.000002 x*y + y^2")).empty());
  EXPECT_TRUE(obstacles(objective("min", "1e6 x^2 + 2.000002 x*y + 1e-6 y^2")).empty());
  expect_refusal(objective("min", "1e6 x^2 + 2.01 x*y + 1e-6 y^2"), Code::not_convex, 2, "convex");
}

TEST(Supported, MalformedProblemsNameTheFault) {
  const auto expect_malformed = [](const Problem& problem, const std::string& words) {
    expect_refusal(problem, Code::malformed_problem, 0, words);
  };
  const std::vector<Column> columns(2);
  const std::vector<Row> rows(1);
  expect_malformed({.columns = columns, .matrix = {{0, 0, 1}}}, "outside");
  expect_malformed({.columns = columns, .rows = rows, .matrix = {{0, 0, 1}, {0, 0, 2}}}, "twice");
  expect_malformed({.columns = columns, .rows = rows, .matrix = {{0, 0, infinity}}}, "finite");
  expect_malformed({.columns = columns, .quadratic = {{0, 1, 1}}}, "above the diagonal");
  expect_malformed({.columns = {{.lower = std::nan("")}}}, "NaN");
}

}  // namespace
}  // namespace lpcircuit
