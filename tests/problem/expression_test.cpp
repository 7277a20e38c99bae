#include "lpcircuit/expression.h"

#include <gmock/gmock.h>

#include <cmath>
#include <random>

#include "problem/evaluate.h"
#include "problem/expression_gradient.h"
#include "problem/polynomial.h"
#include "problem/supported.h"

namespace lpcircuit {
namespace {

using Code = DiagnosticCode;
using Kind = Expression::Kind;
using testing::HasSubstr;

const std::vector<std::string> names = {"x", "y", "z"};

Expression parse(const std::string& text) { return parse_expression(text, names, "f.toml", 7); }
std::string reprinted(const std::string& text) { return to_string(parse(text), names); }

template <typename Action>
void expect_error(const Action& action, Code code, const std::string& words) {
  try {
    action();
    ADD_FAILURE() << "no error about " << words;
  } catch (const InputError& error) {
    EXPECT_EQ(error.code(), code) << error.what();
    EXPECT_THAT(error.what(), HasSubstr(words));
  }
}

std::string repeated(const std::string& text, int count) {
  std::string result;
  for (int k = 0; k < count; ++k) result += text;
  return result;
}

// Defined and smooth everywhere.
Expression random_expression(std::mt19937& random, int depth) {
  if (depth == 0) {
    if (random() % 4 == 0) return (static_cast<double>(random() % 13) - 6) / 3;
    return Expression::variable(static_cast<int>(random() % 3));
  }
  const Expression a = random_expression(random, depth - 1);
  const Expression b = random_expression(random, static_cast<int>(random() % depth));
  const Expression positive = Expression::power(a, 2) + 1;
  const std::vector<Expression> choices = {
      a + b,
      a - b,
      -a * b,
      b / positive,
      Expression::power(positive, 0.5),
      Expression::power(positive, -1.5),
      Expression::function(Kind::log, positive),
      Expression::function(Kind::exp, Expression::function(Kind::sin, a)),
      Expression::function(Kind::cos, a) * b};
  return choices[random() % choices.size()];
}

TEST(Expression, FollowsTheUsualPrecedence) {
  const auto value = [](const std::string& text) {
    return parse(text).at(std::vector{2.0, 3.0, 0.5});
  };
  EXPECT_EQ(value("-x^2"), -4);
  EXPECT_EQ(value("2^3**2"), 512);
  EXPECT_EQ(value("x^-1*y"), 1.5);
  EXPECT_EQ(value("12/x/y - -1"), 3);
  EXPECT_EQ(value("1.5e1 + .5 - (x - y)"), 16.5);
  EXPECT_DOUBLE_EQ(value("x^y"), 8);
  EXPECT_DOUBLE_EQ(value("tan(z) + tanh(z)"), std::tan(0.5) + std::tanh(0.5));
  EXPECT_DOUBLE_EQ(value("sqrt((-x)^2) * cos(pi)"), -2);
}

TEST(Expression, IsSimplifiedAsItIsBuilt) {
  EXPECT_EQ(reprinted("1 + (x + (2 + y))"), "x + y + 3");
  EXPECT_EQ(reprinted("x*2*(y*3)/z"), "6*x*y/z");
  EXPECT_EQ(reprinted("x^0 + y^(49/49) + 0*z"), "y + 1");
  EXPECT_EQ(reprinted("x - (y - z)"), "x - (y - z)");
  EXPECT_EQ(reprinted("(x^2)^3 + sqrt(y)^2"), "x^6 + sqrt(y)^2");
  EXPECT_TRUE(parse("sin(y)").derivative(0).is_zero());
  EXPECT_EQ(parse("z*x + z").variables(), (std::vector{0, 2}));
  EXPECT_EQ(to_string(parse("x*y + z").substitute(std::vector<Expression>{2, parse("z"), 0})),
            "2*x3");
}

TEST(Expression, ErrorsNameThePlaceAndTheCause) {
  const auto refused = [](const std::string& text, Code code, const std::string& words) {
    expect_error([&] { parse(text); }, code, words);
  };
  refused("x + w", Code::unknown_name, "f.toml:7: unknown name 'w'; the variables are x, y, z");
  refused("ln(x)", Code::unknown_name, "log");
  refused("1,5*x", Code::bad_number, "decimal comma");
  refused("max(x, y)", Code::unsupported, "not smooth");
  refused("(x + y", Code::syntax, "')' is missing");
  refused("x + y)", Code::syntax, "'(' is missing");
  refused("2 x", Code::syntax, "'*'");
  refused("x +", Code::syntax, "ends");
  refused("", Code::syntax, "ends");
  for (const char* text : {"x/0", "0*log(-1)", "x + 1e308 + 1e308", "1e999", "(-2)^x", "nan"}) {
    refused(text, Code::bad_number, "f.toml:7");
  }
  const std::vector<std::string> many = {"a", "b", "c", "d", "e", "f", "g", "h", "speed"};
  expect_error([&] { parse_expression("sped", many); }, Code::unknown_name, "'speed'");
}

TEST(Expression, SizeAndDepthAreLimited) {
  const auto nested = [](const std::string& opening, int depth) {
    return parse(repeated(opening, depth) + "x" + repeated(")", depth));
  };
  EXPECT_FALSE(nested("tanh(", 200).derivative(0).is_zero());
  expect_error([&] { nested("(", 100'000); }, Code::too_large, "nested");
  expect_error([&] { nested("tan(", 100); }, Code::too_large, "f.toml:7");
  expect_error([] { parse(repeated("x^", 1000) + "x"); }, Code::too_large, "nested");
  const auto composed = [](const std::string& text) {
    const Expression step = parse(text);
    Expression state = parse("x");
    for (int k = 0; k < 5000; ++k) state = step.substitute({&state, 1});
  };
  expect_error([&] { composed("sin(x)"); }, Code::too_large, "deep");
  expect_error([&] { composed("sin(x) + cos(x)"); }, Code::too_large, "operations");
}

TEST(Expression, DerivativesMatchDifferencesAndTextReadsBack) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 300; ++trial) {
    const Expression f = random_expression(random, 4);
    SCOPED_TRACE(to_string(f, names));
    std::vector<double> x(3);
    for (double& value : x) value = static_cast<double>(random() % 21) / 10 - 1;
    EXPECT_NEAR(parse(to_string(f, names)).at(x), f.at(x), 1e-12 * (1 + std::abs(f.at(x))));

    std::vector<double> gradient(3);
    add_gradient(f, x, 1, gradient);
    for (int j = 0; j < 3; ++j) {
      constexpr double step = 1e-6;
      std::vector<double> above = x;
      std::vector<double> below = x;
      above[j] += step;
      below[j] -= step;
      const double slope = f.derivative(j).at(x);
      EXPECT_NEAR(slope, (f.at(above) - f.at(below)) / (2 * step), 1e-6 * (1 + std::abs(slope)));
      EXPECT_NEAR(slope, gradient[j], 1e-12 * (1 + std::abs(slope)));
    }
  }
}

TEST(Polynomial, MultipliesOutUpToADegree) {
  EXPECT_EQ(as_polynomial(parse("(y - x)^2 - y*y + 3"), 2),
            (Polynomial{{{}, 3}, {{0, 0}, 1}, {{0, 1}, -2}}));
  EXPECT_EQ(as_polynomial(parse("x - x"), 1), Polynomial{});
  for (const char* text : {"x*y*z", "1/x", "sqrt(x)", "sin(x)", "x^1e30"}) {
    EXPECT_FALSE(as_polynomial(parse(text), 2)) << text;
  }
  EXPECT_FALSE(as_polynomial(parse("(x + y + z + 1)^500"), 500));
}

TEST(Evaluate, CoversQuadraticAndNonlinearParts) {
  const Problem problem = {
      .columns = {{.cost = 1, .start = 2}, {.lower = 3}},
      .rows = {{.quadratic = {{0, 0, 2}, {1, 0, 1}}, .nonlinear = parse("y^3")}, {}},
      .matrix = {{0, 0, 1}, {1, 1, 5}},
      .nonlinear = parse("x*y^2")};
  const std::vector<double> x = start_of(problem);
  EXPECT_EQ(x, (std::vector<double>{2, 3}));
  EXPECT_EQ(objective_at(problem, x).total, 20);
  EXPECT_EQ(gradient_at(problem, x), (std::vector<double>{10, 12}));
  EXPECT_EQ(activities_at(problem, x), (std::vector<double>{39, 15}));
  EXPECT_EQ(nonlinear_part(problem.rows[0]).at(x), 37);
  using testing::FieldsAre;
  EXPECT_THAT(jacobian_at(problem, x),
              testing::ElementsAre(FieldsAre(1, 1, 5), FieldsAre(0, 0, 8), FieldsAre(0, 1, 29)));
}

TEST(Supported, OnlyThePenaltyCircuitTakesExpressionsAndBinaries) {
  Problem problem = {.columns = {{.upper = 1, .integer = true}}, .nonlinear = parse("exp(x)")};
  EXPECT_FALSE(is_convex_qp(problem));
  expect_error([&] { require_supported(problem, true); }, Code::unsupported, "--topology penalty");
  require_general(problem, false);
  problem.columns[0].upper = 2;
  expect_error([&] { require_general(problem, false); }, Code::integer_columns, "--relax");
  require_general(problem, true);
  problem.nonlinear = parse("y");
  expect_error([&] { require_well_formed(problem); }, Code::malformed_problem, "outside");
  problem.columns.push_back({.start = infinity});
  expect_error([&] { require_well_formed(problem); }, Code::malformed_problem, "start");
}

}  // namespace
}  // namespace lpcircuit
