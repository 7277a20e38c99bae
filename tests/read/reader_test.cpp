// The reading rules of docs/reference/formats.md, each with its input inline.
#include <gmock/gmock.h>
#include <zlib.h>

#include <fstream>
#include <iterator>
#include <tuple>

#include "lpcircuit/problem.h"
#include "support/problems.h"

namespace lpcircuit {
namespace {

using Code = DiagnosticCode;
using Findings = std::vector<std::pair<Code, int>>;  // Each with its line.
using Entries = std::vector<std::tuple<int, int, double>>;
using Interval = std::pair<double, double>;
using testing::HasSubstr;

Findings findings(const std::vector<Diagnostic>& diagnostics) {
  Findings found;
  for (const Diagnostic& diagnostic : diagnostics) {
    found.emplace_back(diagnostic.code, diagnostic.line);
  }
  return found;
}

Findings one(Code code, int line) { return {{code, line}}; }

Findings warnings(const Problem& problem) { return findings(problem.warnings); }

Findings errors(std::string_view text) {
  try {
    parse_problem(text);
    return {};
  } catch (const InputError& error) {
    return findings(error.diagnostics());
  }
}

Entries entries(const std::vector<Entry>& matrix) {
  Entries all;
  for (const auto& [row, column, value] : matrix) all.emplace_back(row, column, value);
  return all;
}

Interval limits(const auto& row_or_column) { return {row_or_column.lower, row_or_column.upper}; }

// Columns x and y in one row r. The sections start on line 8.
std::string mps(const std::string& sections, const std::string& row_type = "L") {
  return "NAME tiny\nROWS\n N cost\n " + row_type + " r\nCOLUMNS\n x cost 1 r 2\n y cost 3 r 4\n" +
         sections + "ENDATA\n";
}

// The constraints start on line 4.
std::string lp(const std::string& constraints) {
  return "Minimize\n x + y\nSubject To\n" + constraints + "End\n";
}

TEST(Mps, ReadsNamesCoefficientsAndDefaults) {
  const Problem problem = parse_problem(mps(""));
  EXPECT_EQ(problem.name, "tiny");
  EXPECT_EQ(problem.sense, Sense::minimize);
  EXPECT_EQ(problem.columns.at(1).name, "y");
  EXPECT_EQ(problem.columns.at(1).cost, 3);
  EXPECT_EQ(limits(problem.columns.at(1)), Interval(0, infinity));
  EXPECT_EQ(limits(problem.rows.at(0)), Interval(-infinity, 0));
  EXPECT_EQ(entries(problem.matrix), (Entries{{0, 0, 2}, {0, 1, 4}}));
  EXPECT_EQ(warnings(problem), Findings{});
}

TEST(Mps, SenseTakesOneLineOrTwo) {
  const auto sense = [](const std::string& words) {
    return parse_problem("OBJSENSE" + words + "\n" + mps("")).sense;
  };
  EXPECT_EQ(sense(" MAX"), Sense::maximize);
  EXPECT_EQ(sense("\n    MAXIMIZE"), Sense::maximize);
  EXPECT_EQ(sense("\nMIN"), Sense::minimize);
  EXPECT_EQ(sense(" MINIMIZE"), Sense::minimize);
  EXPECT_EQ(errors("OBJSENSE\n UP\n" + mps("")), one(Code::syntax, 2));
}

TEST(Mps, RightHandSideOfTheObjectiveIsMinusTheConstant) {
  EXPECT_EQ(parse_problem(mps("RHS\n b cost 4\n")).constant, -4);
}

TEST(Mps, SetNamesMayBeMissing) {
  const Problem problem = parse_problem(mps("RHS\n r 5\nRANGES\n r 2\nBOUNDS\n UP x 7\n FR y\n"));
  EXPECT_EQ(limits(problem.rows.at(0)), Interval(3, 5));
  EXPECT_EQ(limits(problem.columns.at(0)), Interval(0, 7));
  EXPECT_EQ(limits(problem.columns.at(1)), Interval(-infinity, infinity));
}

TEST(Mps, OnlyTheFirstSetOfSidesAndRangesCounts) {
  const Problem problem = parse_problem(mps("RHS\n a r 5\n b r 6\nRANGES\n c r 1\n d r 2\n"));
  EXPECT_EQ(limits(problem.rows.at(0)), Interval(4, 5));
  EXPECT_EQ(warnings(problem), (Findings{{Code::ignored_set, 10}, {Code::ignored_set, 13}}));
}

TEST(Mps, EveryBoundSetApplies) {
  const Problem problem = parse_problem(mps("BOUNDS\n LO a x 1\n UP b x 2\n"));
  EXPECT_EQ(limits(problem.columns.at(0)), Interval(1, 2));
  EXPECT_EQ(warnings(problem), one(Code::several_bound_sets, 10));
}

TEST(Mps, FixedFormatHasSpacesInNamesAndBlankNamesThatContinue) {
  const Problem problem = parse_problem(R"(NAME
ROWS
 N  cost
 G  my row
COLUMNS
    my col    cost                 2
              my row               3
ENDATA
)");
  ASSERT_EQ(problem.columns.size(), 1);
  EXPECT_EQ(problem.columns[0].name, "my col");
  EXPECT_EQ(problem.rows.at(0).name, "my row");
  EXPECT_EQ(entries(problem.matrix), (Entries{{0, 0, 3}}));
}

TEST(Mps, ObjectiveIsTheFirstFreeRowOrTheNamedOne) {
  const Problem first = parse_problem(mps("", "N"));
  EXPECT_EQ(first.columns.at(0).cost, 1);
  EXPECT_TRUE(first.rows.empty());
  EXPECT_EQ(warnings(first), one(Code::ignored_line, 4));
  EXPECT_EQ(parse_problem("OBJNAME\n r\n" + mps("", "N")).columns.at(0).cost, 2);
  EXPECT_EQ(errors("OBJNAME r\n" + mps("")), one(Code::unknown_name, 1));
}

TEST(Mps, RangesDependOnRowTypeAndSign) {
  const auto ranged = [](const std::string& type, const std::string& range) {
    return limits(parse_problem(mps("RHS\n r 10\nRANGES\n r " + range + "\n", type)).rows.at(0));
  };
  EXPECT_EQ(ranged("G", "3"), Interval(10, 13));
  EXPECT_EQ(ranged("G", "-3"), Interval(10, 13));
  EXPECT_EQ(ranged("L", "3"), Interval(7, 10));
  EXPECT_EQ(ranged("L", "-3"), Interval(7, 10));
  EXPECT_EQ(ranged("E", "3"), Interval(10, 13));
  EXPECT_EQ(ranged("E", "-3"), Interval(7, 10));
}

TEST(Mps, NegativeUpperBoundFreesOnlyAnUnsetLowerBound) {
  const Problem problem = parse_problem(mps("BOUNDS\n UP x -1\n UP y -1\n LO y -5\n"));
  EXPECT_EQ(limits(problem.columns.at(0)), Interval(-infinity, -1));
  EXPECT_EQ(limits(problem.columns.at(1)), Interval(-5, -1));
  EXPECT_EQ(warnings(problem), one(Code::negative_upper_bound, 9));
}

TEST(Mps, HugeMagnitudesAreInfinite) {
  const Problem problem = parse_problem(mps("BOUNDS\n LO x -1e20\n UP x 1e999\n UP y 9e19\n"));
  EXPECT_EQ(limits(problem.columns.at(0)), Interval(-infinity, infinity));
  EXPECT_EQ(problem.columns.at(1).upper, 9e19);
  EXPECT_EQ(errors(mps(" z r 1e20\n")), one(Code::bad_number, 8));
}

TEST(Mps, ANumberOutOfRangeIsJudgedByItsDigitsAndItsExponent) {
  const auto upper = [](const std::string& number) {
    return parse_problem(mps("BOUNDS\n UP x " + number + "\n")).columns.at(0).upper;
  };
  const std::string zeros(400, '0');
  for (const std::string& huge : {"1" + zeros, "1" + zeros + "e-1", "0.1e+" + zeros + "999"})
    EXPECT_EQ(upper(huge), infinity);
  for (const std::string& tiny : {"0." + zeros + "1", "0." + zeros + "1e+1", "1e-9" + zeros})
    EXPECT_EQ(upper(tiny), 0);
}

TEST(Mps, TheWholeTokenIsANumber) {
  EXPECT_EQ(parse_problem(mps(" z cost +1.5D2\n")).columns.at(2).cost, 150);
  for (const std::string bad : {"1.5x", "1,5", "1e", "1.2.3", "nan", "0x10", "--1"}) {
    EXPECT_EQ(errors(mps(" z cost " + bad + "\n")), one(Code::bad_number, 8)) << bad;
  }
}

TEST(Mps, RepeatedEntriesAreSummed) {
  const Problem problem = parse_problem(mps(" x r 5\nRHS\n r 1\n r 2\n"));
  EXPECT_EQ(entries(problem.matrix), (Entries{{0, 0, 7}, {0, 1, 4}}));
  EXPECT_EQ(problem.rows.at(0).upper, 3);
  EXPECT_EQ(warnings(problem), (Findings{{Code::repeated_entry, 8}, {Code::repeated_entry, 11}}));
}

TEST(Mps, EveryQuadraticSectionGivesTheLowerTriangle) {
  for (const char* section :
       {"QUADOBJ\n y y 6\n x y 1\n x x 4\n", "QSECTION cost\n x x 4\n y x 1\n y y 6\n",
        "QMATRIX\n x x 4\n x y 1\n y x 1\n y y 6\n"}) {
    const Problem problem = parse_problem(mps(section));
    EXPECT_EQ(entries(problem.quadratic), (Entries{{0, 0, 4}, {1, 0, 1}, {1, 1, 6}})) << section;
    EXPECT_EQ(warnings(problem), Findings{}) << section;
  }
}

TEST(Mps, BothTrianglesInQuadobjDrawAWarningThatNamesThePair) {
  const Problem problem = parse_problem(mps("QUADOBJ\n x y 1\n y x 1\n"));
  ASSERT_EQ(warnings(problem), one(Code::both_triangles, 10));
  EXPECT_THAT(problem.warnings[0].message, HasSubstr("(x, y)"));
}

TEST(Mps, UnsymmetricQmatrixIsAnError) {
  EXPECT_EQ(errors(mps("QMATRIX\n x y 1\n y x 2\n")), one(Code::unsymmetric, 10));
  EXPECT_EQ(errors(mps("QMATRIX\n x y 1\n")), one(Code::unsymmetric, 9));
}

TEST(Mps, MarkedColumnWithoutBoundsIsBinary) {
  const Problem problem =
      parse_problem(mps(" m 'MARKER' 'INTORG'\n k r 1\n m 'MARKER' 'INTEND'\n z r 1\n"));
  EXPECT_TRUE(problem.columns.at(2).integer);
  EXPECT_EQ(limits(problem.columns.at(2)), Interval(0, 1));
  EXPECT_FALSE(problem.columns.at(3).integer);
}

TEST(Mps, AColumnFirstNamedAfterColumnsIsCreatedWithAWarning) {
  for (const std::string section :
       {"BOUNDS\n UP b z 1", "BOUNDS\n UP z 1", "BOUNDS\n FR b z", "BOUNDS\n FR z",
        "BOUNDS\n MI z 0", "BOUNDS\n UP b\u00a0z 1", "QUADOBJ\n z z 2", "QUADOBJ\n x z 2",
        "QMATRIX\n z z 2", "QCMATRIX r\n z z 2"}) {
    const Problem problem = parse_problem(mps(section + "\n"));
    ASSERT_EQ(problem.columns.size(), 3) << section;
    EXPECT_EQ(problem.columns[2].name, "z") << section;
    ASSERT_EQ(warnings(problem), one(Code::unknown_name, 9)) << section;
    EXPECT_THAT(problem.warnings[0].message,
                testing::EndsWith("'z' is not in COLUMNS, so it is created here"));
  }
  EXPECT_THAT(parse_problem(mps(" steel r 1\nBOUNDS\n UP b stele 1\n")).warnings.at(0).message,
              HasSubstr("did you mean 'steel'"));
  EXPECT_THAT(parse_problem(mps("BOUNDS\n UP b X 1\n")).warnings.at(0).message,
              HasSubstr("did you mean 'x'"));
  // The set's name is no column.
  EXPECT_EQ(errors(mps("BOUNDS\n UP b x 1\n UP b z\n")).size(), 1);
}

TEST(Mps, MistakesAreLocated) {
  EXPECT_EQ(errors(mps(" z nowhere 1\nRHS\n b nothing 1\n")),
            (Findings{{Code::unknown_name, 8}, {Code::unknown_name, 10}}));
  EXPECT_EQ(errors("ROWS\n L r\n G r\nENDATA\n"), one(Code::duplicate_name, 3));
  EXPECT_EQ(errors(mps("BOUNDS\n XX b x 1\n")), one(Code::syntax, 9));
  EXPECT_EQ(errors(mps("BOUNDS\n SC b x 1\n")), one(Code::unsupported, 9));
  EXPECT_EQ(errors(mps("SOS\n S1 set\n")), one(Code::unsupported, 8));
  EXPECT_EQ(errors("ROWS\n L r\nCOLUMNS\n x r"), one(Code::truncated, 4));
}

TEST(Mps, DiagnosticsAreCapped) {
  std::string unknown_rows;
  std::string repeats;
  for (int k = 0; k < 100; ++k) {
    unknown_rows += " x nowhere 1\n";
    repeats += " x r 1\n";
  }
  EXPECT_EQ(errors(mps(unknown_rows)).size(), 20);
  const Problem problem = parse_problem(mps(repeats));
  ASSERT_EQ(problem.warnings.size(), 6);
  EXPECT_THAT(problem.warnings.back().message, HasSubstr("95 more"));
}

TEST(Lp, ReadsEverySection) {
  const Problem problem = parse_problem(R"(\ A comment.
Maximize
 profit: 2x - y
   + 7
Subject To
 band: -1 <= x - y <= 4
 x + 3 k = 2
Bounds
 y free
 -inf <= x <= 5
General
 k
End
)");
  EXPECT_EQ(problem.sense, Sense::maximize);
  EXPECT_EQ(problem.constant, 7);
  EXPECT_EQ(problem.columns.at(0).cost, 2);
  EXPECT_EQ(limits(problem.columns.at(0)), Interval(-infinity, 5));
  EXPECT_EQ(limits(problem.columns.at(1)), Interval(-infinity, infinity));
  EXPECT_TRUE(problem.columns.at(2).integer);
  EXPECT_EQ(limits(problem.rows.at(0)), Interval(-1, 4));
  EXPECT_EQ(problem.rows.at(1).name, "c2");
  EXPECT_EQ(entries(problem.matrix), (Entries{{0, 0, 1}, {1, 0, 1}, {0, 1, -1}, {1, 2, 3}}));
}

TEST(Lp, ProductInBracketsIsSharedByBothTriangles) {
  const Problem problem = parse_problem("min\n [ 4 x^2 + 6 x*y ] / 2\nend\n");
  EXPECT_EQ(entries(problem.quadratic), (Entries{{0, 0, 4}, {1, 0, 3}}));
}

TEST(Lp, ConstantOnTheLeftMovesToTheRight) {
  EXPECT_EQ(limits(parse_problem(lp(" x + 2 >= 5\n")).rows.at(0)), Interval(3, infinity));
}

TEST(Lp, MissingEndIsAWarning) {
  EXPECT_EQ(warnings(parse_problem("min\n x\nst\n x >= 1\n")), one(Code::truncated, 4));
}

TEST(Lp, MistakesAreLocated) {
  EXPECT_EQ(errors(lp(" a: x >= 1\n a: y >= 1\n")), one(Code::duplicate_name, 5));
  EXPECT_EQ(errors(lp(" a: x >= 1,5\n b: x >= y\n")),
            (Findings{{Code::bad_number, 4}, {Code::syntax, 5}}));
  EXPECT_EQ(errors(lp(" x * y <= 1\n")), one(Code::syntax, 4));
  EXPECT_EQ(errors(lp(" x = 1 -> y <= 2\n")), one(Code::unsupported, 4));
  EXPECT_EQ(errors("min\n [ x^2 ]\nend\n"), one(Code::syntax, 2));
  EXPECT_EQ(errors("min\n x\nst\n x >="), one(Code::truncated, 4));
}

TEST(ProblemFile, ContentDecidesTheFormat) {
  const test::TemporaryFolder folder;
  EXPECT_EQ(read_problem(folder.write("a.lp", mps(""))).name, "tiny");
  EXPECT_EQ(read_problem(folder.write("b.mps", lp(""))).name, "b");
  EXPECT_EQ(errors("\nDear reader\n"), one(Code::unknown_format, 2));
  EXPECT_EQ(errors("max: 3x;\n"), one(Code::unknown_format, 1));
  EXPECT_EQ(errors(""), one(Code::unknown_format, 0));
  EXPECT_EQ(errors(std::string("NAME\0", 5)), one(Code::unknown_format, 0));
}

TEST(ProblemFile, ByteOrderMarkAndLineEndsKeepLineNumbers) {
  EXPECT_EQ(errors("\xef\xbb\xbfROWS\r\n L r\r G r\nENDATA"), one(Code::duplicate_name, 3));
}

TEST(ProblemFile, ErrorsStartWithFileAndLine) {
  EXPECT_THAT([] { parse_problem(mps(" z r one\n"), "bad.mps"); },
              testing::ThrowsMessage<InputError>(testing::StartsWith("bad.mps:8: ")));
  const test::TemporaryFolder folder;
  const auto unreadable =
      testing::Throws<InputError>(testing::Property(&InputError::code, Code::cannot_read));
  EXPECT_THAT([&] { read_problem(folder.path() / "absent.mps"); }, unreadable);
  EXPECT_THAT([&] { read_problem(folder.path()); }, unreadable);
}

TEST(ProblemFile, GzipIsUnpackedAndChecked) {
  const test::TemporaryFolder folder;
  const std::filesystem::path path = folder.path() / "packed.lp.gz";
  for (const char* member : {"min\n x\nst\n", " x >= 5\nend\n"}) {
    gzFile file = gzopen(path.c_str(), "ab");
    gzputs(file, member);
    ASSERT_EQ(gzclose(file), Z_OK);
  }
  const Problem problem = read_problem(path);
  EXPECT_EQ(problem.name, "packed");
  EXPECT_EQ(problem.rows.at(0).lower, 5);

  std::ifstream file(path, std::ios::binary);
  std::string bytes(std::istreambuf_iterator<char>(file), {});
  EXPECT_EQ(errors(bytes.substr(0, 15)), one(Code::truncated, 0));
  bytes.back() ^= 1;
  EXPECT_EQ(errors(bytes), one(Code::cannot_read, 0));
}

TEST(ProblemFile, EveryCutOfAFileIsNoticed) {
  for (const std::string& whole : {mps("RHS\n b r 15\nBOUNDS\n UP b x 25\nQUADOBJ\n x x 2\n"),
                                   lp(" a: 2 x + y >= 15\nBounds\n 1 <= x <= 25\n")}) {
    for (size_t length = 0; length + 1 < whole.size(); ++length) {
      const std::string cut = whole.substr(0, length);
      EXPECT_TRUE(!errors(cut).empty() || !parse_problem(cut).warnings.empty()) << cut;
    }
  }
}

}  // namespace
}  // namespace lpcircuit
