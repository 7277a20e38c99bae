// Names that are also keywords, and what other programs say only in comments.
#include <fmt/format.h>
#include <gmock/gmock.h>

#include "lpcircuit/problem.h"
#include "lpcircuit/reference.h"
#include "support/process.h"

namespace lpcircuit {
namespace {

using testing::HasSubstr;
using testing::IsEmpty;

// Everything but the names.
std::string numbers_of(const Problem& problem) {
  std::string text = fmt::format("{} {}\n", problem.sense == Sense::maximize, problem.constant);
  for (const Column& column : problem.columns) {
    text +=
        fmt::format("{} in [{}, {}] {}\n", column.cost, column.lower, column.upper, column.integer);
  }
  for (const Row& row : problem.rows) text += fmt::format("[{}, {}]\n", row.lower, row.upper);
  for (const auto& entries : {problem.matrix, problem.quadratic}) {
    for (const auto& [i, j, value] : entries) text += fmt::format("({}, {}) {}\n", i, j, value);
  }
  return text;
}

// Each keyword in place of @ must give the problem that an ordinary name gives.
void expect_names(const std::string& keywords, const std::vector<std::string>& patterns) {
  for (const std::string& pattern : patterns) {
    const auto read = [&](const std::string& name) -> std::string {
      std::string text;
      for (const char c : pattern) text += c == '@' ? name : std::string(1, c);
      try {
        return numbers_of(parse_problem(text));
      } catch (const InputError& error) {
        return error.what();
      }
    };
    const std::string expected = read("plain");
    ASSERT_THAT(expected, HasSubstr(" in [")) << pattern;
    for (const std::string& keyword : test::split(keywords)) {
      EXPECT_EQ(read(keyword), expected) << keyword << " in\n" << pattern;
    }
  }
}

const std::string lp_keywords =
    "min minimize Minimize minimum max Maximize maximise st ST st. s.t. subject to such that "
    "bound bounds Bounds gen general Generals integer integers bin binary Binaries semi semis "
    "continuous sos pwlobj lazy user cuts constraints multi objectives free end End inf infinity "
    "nan";

TEST(LpKeywords, AreNamesInTheObjective) {
  std::vector<std::string> patterns;
  for (const char* objective :
       {"obj: @", " @", "@", "obj:\n @", "obj:\n@", "@: x", "@: @", " @ + x", " @\n - x", "@ - 2 x",
        " x +\n @", "x +\n@", " x + 2\n @", "x + 2\n@", " x + 2 @", " 2\n @ + x", " 2 *\n @",
        " x + [\n @ ^ 2 + 2\n @ *\n x ] / 2", " @ + [ x^2 ] / 2"}) {
    patterns.push_back(fmt::format("Maximize\n{}\nSubject To\n c: x + @ <= 3\nEnd\n", objective));
    patterns.push_back(fmt::format("Maximize\n{}\nst\n -x - @ >= -3\nEnd\n", objective));
  }
  patterns.emplace_back("max\n @\nbounds\n @ <= 3\nend\n");
  patterns.emplace_back("max\nobj: @\nend\n");
  patterns.emplace_back("max obj: 2 @ subject to c: @ <= 3 end");
  expect_names(lp_keywords, patterns);
}

TEST(LpKeywords, AreNamesInRows) {
  std::vector<std::string> patterns;
  for (const char* row :
       {"@: x >= 1", "c: @ >= 1", "@ >= 1", "- @ >= -1", "@ + x >= 1", "@ - 2 x >= 1", "@ - 2 >= 1",
        "@\n + x >= 1", "@\n >= 1", "x +\n@ >= 1", "x + 2\n@\n>= 1", "x + 2\n@ - y >= 1",
        "c:\n@ + x >= 1", "1 <= @ <= 2", "1 <= x +\n@"}) {
    patterns.push_back(fmt::format("min\n x\nst\n{0}\n x <= 9\nEnd\n", row));
    patterns.push_back(fmt::format("min\n x\nSubject To\n x <= 9\n{0}\nEnd\n", row));
  }
  expect_names(lp_keywords, patterns);
}

TEST(LpKeywords, AreNamesInBoundsAndLists) {
  std::vector<std::string> patterns;
  for (const char* section :
       {"Bounds\n @ <= 4", "Bounds\n@ >= -4\n x <= 1", "Bounds\n @ = 4", "Bounds\n @ free",
        "Bounds\n -1 <= @ <= 4", "Bounds\n -inf <= @ <= 4", "Bounds\n 1 <= @\n x <= 2",
        "General\n @", "General\n @\n x", "General\n x @", "General\n @ x\nBinary\n y",
        "Binary\n x\n @\nGeneral\n y"}) {
    patterns.push_back(fmt::format("min\n x + y\nst\n c: x + @ >= 1\n{}\nEnd\n", section));
  }
  expect_names(lp_keywords, patterns);
  // PuLP indents neither rows nor lists.
  expect_names(
      "gen bin end st bounds min semi sos free integer",
      {"Minimize\nOBJ: @ + x + y\nSubject To\n_C1: @ >= 1\nGenerals\n@\nx\nBinaries\ny\nEnd\n",
       "Minimize\nOBJ: @ + x\nSubject To\n_C1: @ >= 1\nBinaries\nx\n@\nEnd\n"});
}

TEST(LpKeywords, StillStartSections) {
  const Problem constant = parse_problem("min\n x + 3\nst\n - x >= -2\nbounds\n -5 <= x\nend\n");
  EXPECT_EQ(numbers_of(constant), "false 3\n1 in [-5, inf] false\n[-2, inf]\n(0, 0) -1\n");
  const Problem empty = parse_problem("min\n obj:\nst\n -x >= -2\nend\n");
  EXPECT_EQ(numbers_of(empty), "false 0\n0 in [0, inf] false\n[-2, inf]\n(0, 0) -1\n");
  EXPECT_THAT(empty.warnings, IsEmpty());
  // HiGHS writes empty sections.
  const Problem lists = parse_problem("min\n obj: gen + bin\nst\nbin\ngen\n bin\nsemi\nend\n");
  EXPECT_EQ(numbers_of(lists), "false 0\n1 in [0, inf] false\n1 in [0, inf] true\n");
  EXPECT_THROW(parse_problem("min\n x +\nSubject To\n x >= 1\nEnd\n"), InputError);
  EXPECT_THROW(parse_problem("min\n x +\nEnd\n"), InputError);
}

TEST(LpKeywords, AnObjectiveIsNeverDroppedInSilence) {
  const Problem problem = parse_problem("max\ngen\nend\n");
  ASSERT_EQ(problem.warnings.size(), 1);
  EXPECT_EQ(problem.warnings[0].line, 2);
  EXPECT_THAT(problem.warnings[0].message, HasSubstr("the objective is empty"));
}

TEST(PublicProblems, KeywordsAndWritersGiveTheirExpectedObjectives) {
  SKIP_WITHOUT_PROBLEMS();
  const test::Words files = test::split(
      "keyword-objective.lp keyword-on-next-line.lp pulp-maximize.mps lp-solve-constant.mps");
  size_t checked = 0;
  for (const test::TsvRow& row : test::read_tsv(test::public_problem("field/expected.tsv"))) {
    if (std::ranges::count(files, row.at("file")) == 0) continue;
    const Problem problem = read_problem(test::public_problem("field") / row.at("file"));
    EXPECT_NEAR(solve_reference(problem).objective, std::stod(row.at("objective")), 1e-6)
        << row.at("file");
    ++checked;
  }
  EXPECT_EQ(checked, files.size());
}

TEST(MpsKeywords, AreNamesOfColumnsRowsAndSets) {
  expect_names(
      "NAME OBJSENSE OBJNAME COLUMNS RHS RANGES BOUNDS QUADOBJ QSECTION QMATRIX QCMATRIX SOS "
      "CSECTION INDICATORS ENDATA MARKER N UP FR",
      {"ROWS\nN c\nL r\nCOLUMNS\n@ c 1 r 2\nRHS\n@ r 3\nBOUNDS\nUP @ @ 4\nQUADOBJ\n@ @ 2\nENDATA\n",
       "ROWS\nN c\nL @\nCOLUMNS\nx c 1 @ 2\nRHS\n@ 3\nRANGES\n@ 1\nENDATA\n",
       "OBJNAME\n@\nROWS\n N c\n N @\nCOLUMNS\n x c 1 @ 2\nRHS\n @ 3\nENDATA\n",
       "ROWS\n N c\n L $r\nCOLUMNS\n @ $r 2\nRHS\n @ $r 3\nENDATA\n"});
}

// Minimizes 3x, with 7 on the right-hand side of the objective.
Problem written_by(const std::string& head) {
  return parse_problem(head + "ROWS\n N c\nCOLUMNS\n x c 3\nRHS\n RHS c 7\nENDATA\n");
}

void expect_one_warning(const Problem& problem, int line, const std::string& words) {
  ASSERT_EQ(problem.warnings.size(), 1);
  EXPECT_EQ(problem.warnings[0].code, DiagnosticCode::dialect);
  EXPECT_EQ(problem.warnings[0].line, line);
  EXPECT_THAT(problem.warnings[0].message, HasSubstr(words));
}

TEST(WriterMarks, PulpGivesTheSenseUnlessObjsenseDoes) {
  const Problem maximized = written_by("*SENSE:Maximize\n");
  EXPECT_EQ(maximized.sense, Sense::maximize);
  expect_one_warning(maximized, 1, "other solvers ignore");
  for (const char* head : {"*SENSE:Minimize\n", "*SENSE:Maximize\nOBJSENSE\n MIN\n"}) {
    EXPECT_EQ(written_by(head).sense, Sense::minimize);
    EXPECT_THAT(written_by(head).warnings, IsEmpty());
  }
}

TEST(WriterMarks, LpSolveAndGlpkWriteTheConstantItself) {
  const Problem lp_solve = written_by("*<meta creator='lp_solve v5.5'>\n");
  EXPECT_EQ(lp_solve.constant, 7);
  expect_one_warning(lp_solve, 7, "lp_solve");
  const Problem glpk = written_by("* Non-zeros:  1\n* Format:     Free MPS\n*\n");
  EXPECT_EQ(glpk.constant, 7);
  expect_one_warning(glpk, 9, "GLPK");
  EXPECT_EQ(written_by("* Converted for lp_solve and GLPK\n").constant, -7);
}

// For "max: 3x - 7;", lp_solve 5.5.2 writes the cost 3 and the right-hand side 7 in free format.
TEST(WriterMarks, LpSolveNegatesTheConstantOfAMaximization) {
  const Problem problem =
      written_by("*<meta creator='lp_solve v5.5'>\n*<meta origsense='MAX'>\nOBJSENSE\n MAX\n");
  EXPECT_EQ(problem.constant, -7);
  expect_one_warning(problem, 10, "negates the constant");
}

TEST(WriterMarks, WhatTheWriterHasLeftOutDrawsAWarning) {
  expect_one_warning(written_by("*<meta origsense='MAX'>\n"), 1, "negated");
  expect_one_warning(parse_problem("Minimize\n obj: + x\n\\* constant term = 7 *\\\nEnd\n"), 3,
                     "'7'");
}

}  // namespace
}  // namespace lpcircuit
