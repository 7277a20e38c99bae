// The TOML rules of docs/reference/formats.md, each with its input inline.
#include <gmock/gmock.h>

#include "lpcircuit/control_task.h"
#include "lpcircuit/parts.h"
#include "lpcircuit/problem.h"
#include "problem/evaluate.h"
#include "problem/supported.h"
#include "support/problems.h"

namespace lpcircuit {
namespace {

using Code = DiagnosticCode;
using testing::ElementsAre;
using testing::FieldsAre;
using testing::HasSubstr;

Problem with_xy(const std::string& lines) {
  return parse_problem("variables = ['x', 'y']\n" + lines);
}

std::vector<Diagnostic> toml_errors(const std::string& text) {
  try {
    parse_problem(text, "p.toml");
    return {};
  } catch (const InputError& error) {
    return error.diagnostics();
  }
}

void expect_error(const std::string& text, Code code, int line, const std::string& words) {
  EXPECT_THAT(toml_errors(text), ElementsAre(FieldsAre(code, "p.toml", line, HasSubstr(words))))
      << text;
}

TEST(TomlProblem, KeepsTheOrderOfTheFile) {
  const Problem problem = parse_problem(R"(# A comment comes first.
name = "order"
maximize = """z +
  a"""
[variables]
z = { lower = 1, upper = 5.5, start = 2 }
a = [-inf, 1e20]
m = { binary = true }
b = {}
[constraints]
second = "z <= 1"
first = "a == 2"
)");
  EXPECT_EQ(problem.name, "order");
  EXPECT_EQ(problem.sense, Sense::maximize);
  EXPECT_THAT(problem.columns,
              ElementsAre(FieldsAre("z", 1, 1, 5.5, false, 6, 2.0),
                          FieldsAre("a", 1, -infinity, infinity, false, 7, std::nullopt),
                          FieldsAre("m", 0, 0, 1, true, 8, std::nullopt),
                          FieldsAre("b", 0, -infinity, infinity, false, 9, std::nullopt)));
  ASSERT_EQ(problem.rows.size(), 2);
  EXPECT_EQ(problem.rows[0].name, "second");
  EXPECT_EQ(problem.rows[1].line, 12);
}

TEST(TomlProblem, LinearProgramIsPlain) {
  const Problem problem = with_xy(R"toml(minimize = "2*(x - 3) - y/4"
constraints = ["x + 1 <= 2*y + x", "3 <= x", "5 >= x + 1 >= 2", "4 = y"])toml");
  require_supported(problem, /*relax=*/false);
  EXPECT_EQ(problem.constant, -6);
  EXPECT_EQ(problem.columns[1].cost, -0.25);
  EXPECT_THAT(problem.matrix, ElementsAre(FieldsAre(1, 0, 1), FieldsAre(2, 0, 1),
                                          FieldsAre(0, 1, -2), FieldsAre(3, 1, 1)));
  std::vector<std::tuple<std::string, double, double>> rows;
  for (const Row& row : problem.rows) rows.emplace_back(row.name, row.lower, row.upper);
  EXPECT_THAT(rows, ElementsAre(FieldsAre("c1", -infinity, -1), FieldsAre("c2", 3, infinity),
                                FieldsAre("c3", 1, 4), FieldsAre("c4", 4, 4)));
}

TEST(TomlProblem, OnlyAConvexQuadraticObjectiveIsMultipliedOut) {
  const Problem convex = with_xy("minimize = '(x - 1)^2 + (x + y)^2'");
  EXPECT_TRUE(is_convex_qp(convex));
  EXPECT_EQ(objective_at(convex, std::vector{3.0, 2.0}).total, 29);
  EXPECT_TRUE(is_convex_qp(with_xy("maximize = '-x^2'")));

  const Problem other = with_xy("maximize = '(x - 1)^2 + y'\nconstraints = ['(x + y)^2 + x <= 1']");
  EXPECT_EQ(to_string(other.nonlinear), "(x1 - 1)^2");
  EXPECT_EQ(to_string(other.rows[0].nonlinear), "(x1 + x2)^2");
  EXPECT_TRUE(other.quadratic.empty());
  EXPECT_THAT(other.matrix, ElementsAre(FieldsAre(0, 0, 1)));
}

TEST(TomlProblem, FaultsInTheFileAreLocated) {
  expect_error("variables = ['x']\nminimize = x", Code::syntax, 2, "");
  expect_error("variables = ['x']\nobjective = 'x'", Code::unknown_name, 2, "'objective'");
  expect_error("variables = ['x']\nminimize = 3", Code::syntax, 2, "text");
  expect_error("variables = ['x']\nminimize = 'x'\nmaximize = 'x'", Code::duplicate_name, 3,
               "objective");
  expect_error("variables = ['x', 'x']", Code::duplicate_name, 1, "twice");
  expect_error("variables = ['x']", Code::syntax, 0, "no objective");
  expect_error("variables = 3", Code::syntax, 1, "table");
  expect_error("minimize = '1'", Code::syntax, 0, "no variables");
  expect_error("[variables]\nx = {}\nminimize = 'x'", Code::syntax, 3, "before the first");
  expect_error("# A motor.\n[plant]\nA = [[1]]", Code::unknown_format, 2, "lpcircuit control");
}

TEST(TomlProblem, FaultsInAVariableAreLocated) {
  const auto refused = [](const std::string& line, Code code, const std::string& words) {
    expect_error("minimize = 'x'\n[variables]\n" + line, code, 3, words);
  };
  refused("x = { lowr = 1 }", Code::unknown_name, "'lowr'");
  refused("x = { lower = '1' }", Code::syntax, "number");
  refused("x = { binary = 1 }", Code::syntax, "true or false");
  refused("x = { binary = true, upper = 2 }", Code::bad_number, "[0, 1]");
  refused("x = { start = inf }", Code::bad_number, "finite");
  refused("x = [2, 1]", Code::bad_number, "variable 'x'");
  refused("x = [nan, 1]", Code::bad_number, "NaN");
  refused("x = [1]", Code::syntax, "two numbers");
  refused("x-1 = {}", Code::syntax, "not a name");
}

TEST(TomlProblem, FaultsInAConstraintAreLocated) {
  const std::string head = "minimize = 'x'\nvariables = ['x']\n[constraints]\n";
  const auto refused = [&](const std::string& text, Code code, const std::string& words) {
    expect_error(head + "c = '" + text + "'", code, 4, words);
  };
  refused("x + 1", Code::syntax, "relation is missing");
  refused("x < 1", Code::syntax, "write <=");
  refused("0 <= x >= 1", Code::syntax, "twice");
  refused("x <= 1 <= 2*x", Code::syntax, "constants");
  refused("2 <= x <= 1", Code::bad_number, "above");
  refused("y <= 1", Code::unknown_name, "constraint 'c': unknown name 'y'");
  refused("1e200 * (1e200 * exp(x) + x) <= 1", Code::bad_number, "double");
  EXPECT_EQ(toml_errors(head + "a = 'x'\nb = 'y = 1'").size(), 2);
}

TEST(TomlNumbers, LargeIntegersCountInEveryKindOfFile) {
  const test::TemporaryFolder folder;
  for (const auto& [text, value] : {std::pair<std::string, double>("10000000000000000", 1e16),
                                    {"+10_000_000_000_000_000_000", 1e19},
                                    {"10000000000000000000.0000000000000000001", 1e19},
                                    {"0x100000000000000", 0x1p56}}) {
    EXPECT_EQ(
        parse_problem("minimize = 'x'\n[variables]\nx = [0, " + text + "]").columns.at(0).upper,
        value);
    EXPECT_EQ(load_part_set(folder.write("parts.toml", "[opamp]\ngain = " + text)).gain, value);
    const ControlTask task = parse_control_task(
        "[plant]\nstates = ['x']\ninputs = ['u']\ndynamics = ['u']\n[controller]\nhorizon = 4\n"
        "step = 1\n[run]\nduration = 6\n[reference]\nx = " +
        text);
    EXPECT_EQ(task.states.at(0).reference_at(1), value);
  }
  EXPECT_EQ(parse_problem("minimize = 'x'\n[variables]\nx = [-100000000000000000000, 0]")
                .columns.at(0)
                .lower,
            -infinity);
}

}  // namespace
}  // namespace lpcircuit
