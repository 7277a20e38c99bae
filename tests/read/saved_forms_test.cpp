// However a file was saved, it reads as the clean one does.
#include <gmock/gmock.h>
#include <iconv.h>

#include <functional>
#include <regex>

#include "lpcircuit/report.h"
#include "support/circuits.h"
#include "support/process.h"

namespace lpcircuit::test {
namespace {

using testing::HasSubstr;
using Path = std::filesystem::path;

std::string encoded(std::string text, const char* encoding) {
  std::string bytes(4 * text.size() + 4, '\0');
  iconv_t converter = iconv_open(encoding, "UTF-8");
  char* from = text.data();
  char* to = bytes.data();
  size_t left = text.size();
  size_t room = bytes.size();
  EXPECT_EQ(iconv(converter, &from, &left, &to, &room), 0) << encoding;
  iconv_close(converter);
  return bytes.substr(0, bytes.size() - room);
}

std::string replaced(const std::string& text, const char* pattern, const std::string& with) {
  return std::regex_replace(text, std::regex(pattern), with);
}

Diagnostic refusal(const std::function<void()>& read) {
  try {
    read();
  } catch (const InputError& error) {
    return error.diagnostics().front();
  }
  ADD_FAILURE() << "not refused";
  return {};
}

const std::string mps_text =
    "NAME a\nROWS\n N cost\n G demand\nCOLUMNS\n x cost 1.5 demand 1\n y cost 2 demand 1\n"
    "RHS\n rhs demand 3\nBOUNDS\n UP bnd x 2\nENDATA\n";
const std::string lp_text =
    "Minimize\n cost: 1.5 x + 2 y\nSubject To\n demand: x + y >= 3\nBounds\n x <= 2\nEnd\n";
const std::string toml =
    "minimize = \"1.5 * x + 2 * y\"\n[variables]\nx = [0, 2]\ny = { lower = 0, upper = inf }\n"
    "[constraints]\ndemand = \"x + y >= 3\"\n";
const std::string control =
    "[plant]\nstates = [\"x\"]\ninputs = [\"u\"]\nA = [[-1]]\nB = [[0.5]]\ninitial = [1]\n"
    "[controller]\nhorizon = 2\nstep = \"100 ms\"\n[run]\nduration = 1\n";
const std::string parts = "name = \"a\"\n[opamp]\ngain = 2e5\ngbw = \"1.5 MHz\"\n";
const std::string process =
    "nmos = \"n1\"\npmos = \"p1\"\nsupply = \"1.8 V\"\nsubcircuits = true\n";

std::string problem_digest(const Path& path) {
  Problem problem = read_problem(path);
  EXPECT_THAT(problem.warnings, testing::IsEmpty());
  problem.name = "a";
  return to_qps(problem);
}

struct Kind {
  std::string name;
  std::function<std::string()> text;
  std::string comment;  // What starts one; empty in JSON.
  std::function<std::string(const Path&)> digest;
};

std::function<std::string()> stored(const char* name) {
  return [=] { return read_file(source_path("tests/data/format-1") / name); };
}

const std::vector<Kind> kinds = {
    {"mps", [] { return mps_text; }, "* ", problem_digest},
    {"lp", [] { return lp_text; }, "\\ ", problem_digest},
    {"toml", [] { return toml; }, "# ", problem_digest},
    {"control", [] { return control; }, "# ",
     [](const Path& path) { return to_qps(control_problem(read_control_task(path))); }},
    {"parts", [] { return parts; }, "# ",
     [](const Path& path) { return to_json(std::vector{load_part_set(path)}); }},
    {"process", [] { return process; }, "# ",
     [](const Path& path) {
       const auto read = load_process(path);
       return read.nmos + read.pmos + std::to_string(read.supply_volts);
     }},
    {"netlist", stored("live.cir"), "* ",
     [](const Path& path) {
       EXPECT_TRUE(is_compiled_netlist(path));
       const Design design = load_netlist(path);
       return to_qps(design.problem) + to_csv(bill_of_materials(design));
     }},
    {"shard", stored("live.shard-0-of-2.json"), "",
     [](const Path& path) { return to_json(read_shard(path)); }}};

class SavedForm : public testing::TestWithParam<size_t> {
 protected:
  void expect_same(const std::string& bytes, const std::string& form) const {
    SCOPED_TRACE(form);
    EXPECT_EQ(kind_.digest(folder_.write("my file.txt", bytes)), expected_);
  }

  const Kind& kind_ = kinds.at(GetParam());
  const TemporaryFolder folder_;
  const std::string clean_ = kind_.text();
  const std::string expected_ = kind_.digest(folder_.write("my file", clean_));
};

INSTANTIATE_TEST_SUITE_P(, SavedForm, testing::Range<size_t>(0, kinds.size()),
                         [](const auto& test) { return kinds[test.param].name; });

TEST_P(SavedForm, UnicodeWithAndWithoutAMark) {
  for (const char* encoding : {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"}) {
    expect_same(encoded("\ufeff" + clean_, encoding), encoding);
    expect_same(encoded(clean_, encoding), encoding);
  }
  expect_same("\ufeff\ufeff" + clean_, "two marks");
}

TEST_P(SavedForm, LineEndsAndBlankLines) {
  for (const char* end : {"\r\n", "\r", "\r\r\n", "\u0085", "\u2028", "\n\n", " \t\n \n"}) {
    expect_same(replaced(clean_, "\n", end), end);
  }
  expect_same("\n\n" + clean_, "blank lines first");
  expect_same(clean_.substr(0, clean_.size() - 1), "no last line end");
  expect_same(clean_ + "\x1a", "DOS end mark");
  expect_same(encoded("\ufeff" + clean_, "UTF-16LE") + "\x1a", "DOS end mark after UTF-16");
}

TEST_P(SavedForm, CommentsInCodePages) {
  if (kind_.comment.empty()) return;
  for (const auto& [words, encoding] : {std::pair{"Größe à €", "CP1252"},
                                        {"予定表", "SHIFT_JIS"},
                                        {"成功", "BIG5"},
                                        {"цена", "CP866"}}) {
    std::string text = clean_;
    expect_same(text.insert(text.find('\n') + 1, kind_.comment + encoded(words, encoding) + '\n'),
                encoding);
  }
}

TEST_P(SavedForm, TabsAndNoBreakSpaces) {
  if (kind_.name == "shard") return;
  for (const char* blank : {"\u00a0", "\u202f", "\xa0"})
    expect_same(replaced(clean_, " ", blank), blank);
  // A netlist's manifest is not for editing, and its hash covers its blanks.
  expect_same(clean_.find("* @") == std::string::npos ? replaced(clean_, " ", "\t")
                                                      : replaced(clean_, "\n([RV]\\w+) ", "\n$1\t"),
              "tabs");
}

TEST(Keywords, MatchInAnyCase) {
  const auto read = [](const std::string& text) {
    Problem problem = parse_problem(text);
    problem.name = "a";
    return to_qps(problem);
  };
  EXPECT_EQ(read("name a\nrows\n n cost\n g demand\ncolumns\n x cost 1.5 demand 1\n y cost 2 "
                 "demand 1\nrhs\n rhs demand 3\nbounds\n up bnd x 2\nendata\n"),
            read(mps_text));
  EXPECT_EQ(read(replaced(lp_text, "Subject To", "SUBJECT to")), read(lp_text));
  EXPECT_EQ(read("NAME = \"a\"\nMinimize = \"1.5*x + SQRT(4)*y\"\n[VARIABLES]\nx = [0, 2]\n"
                 "y = { Lower = 0, UPPER = Inf, Binary = FALSE }\n[Constraints]\ndemand = \"x + y "
                 ">= 3\"\n"),
            read(toml));
  EXPECT_EQ(to_qps(control_problem(
                parse_control_task(replaced(replaced(control, "plant", "Plant"), "A =", "a =")))),
            to_qps(control_problem(parse_control_task(control))));
  const TemporaryFolder folder;
  EXPECT_EQ(load_part_set(folder.write("parts", "[OpAmp]\nGAIN = 2e5\n")).gain, 2e5);
  EXPECT_EQ(load_process(folder.write("process", "NMOS = \"n\"\nPmos = \"P\"\n")).pmos, "P");
  EXPECT_THAT(refusal([] { parse_control_task(control + "Duration = 2\n"); }).message,
              HasSubstr("twice"));
}

TEST(ControlFile, TakesACountInQuotes) {
  EXPECT_EQ(parse_control_task(replaced(control, "horizon = 2", "horizon = \"2\"")).horizon, 2);
}

TEST(CodePage, NamesStayDistinctAndDrawAWarning) {
  // The second bytes of these names are a backslash, brackets and a no-break space.
  for (const auto& [x, y, encoding] : {std::tuple{"größe", "grüße", "CP1252"},
                                       {"表", "あ", "SHIFT_JIS"},
                                       {"ゼロ", "ゾ", "SHIFT_JIS"},
                                       {"功", "也", "BIG5"},
                                       {"价格", "数量", "GBK"},
                                       {"а", "б", "CP866"},
                                       {"цена", "вес", "CP1251"}}) {
    for (const std::string& clean : {mps_text, lp_text, toml}) {
      SCOPED_TRACE(encoding + (' ' + clean));
      const std::string quoted = replaced(clean, "\n([xy]) =", "\n\"$1\" =");
      Problem problem =
          parse_problem(encoded(replaced(replaced(quoted, "\\bx\\b", x), "\\by\\b", y), encoding));
      ASSERT_EQ(problem.columns.size(), 2);
      ASSERT_EQ(problem.warnings.size(), 1);
      EXPECT_EQ(problem.warnings[0].line, problem.columns[0].line);
      EXPECT_THAT(problem.warnings[0].message, HasSubstr("iconv"));
      problem.columns[0].name = "x";
      problem.columns[1].name = "y";
      EXPECT_EQ(to_qps(problem), to_qps(parse_problem(clean)));
    }
  }
}

TEST(CodePage, LatinNamesKeepTheirLettersAndSubscripts) {
  const Problem problem = parse_problem(encoded("min\n x[é]+ü€\nend\n", "CP1252"));
  EXPECT_EQ(problem.columns.at(0).name, "x[é]");
  EXPECT_EQ(problem.columns.at(1).name, "ü€");
  EXPECT_EQ(parse_problem("min\n цена + caf\xe9\nend\n").columns.at(0).name, "цена");
  EXPECT_EQ(parse_problem("\\ caf\xe9\nmin\n größe\nend\n").columns.at(0).name, "größe");
}

TEST(CodePage, UndefinedBytesGetLettersOfTheirOwn) {
  EXPECT_EQ(parse_problem("min\n a\x81 + b\x9d\nend\n").columns.at(0).name, "aƁ");
  EXPECT_EQ(parse_problem("min\n a\x9d + b\x81\nend\n").columns.at(0).name, "aƝ");
}

TEST(WideText, ALoneSurrogateIsRefusedAtItsLine) {
  // The comment is longer than one piece of the conversion.
  const std::string start = "\ufeff\\" + std::string(70'000, 'c') + "\nmin\n x";
  for (const auto& [encoding, surrogate] : {std::pair("UTF-16LE", std::string("\1\xd8")),
                                            {"UTF-16BE", std::string("\xdc\1")},
                                            {"UTF-32LE", std::string("\1\xd8\0\0", 4)}}) {
    const std::string bytes = encoded(start, encoding) + surrogate + encoded("\nend\n", encoding);
    const auto found = refusal([&] { parse_problem(bytes); });
    EXPECT_THAT(found.message, HasSubstr("has a damaged character")) << encoding;
    EXPECT_EQ(found.line, 3) << encoding;
  }
}

TEST(FixedMps, CountsColumnsInCharactersOrBytes) {
  const auto file = [](const std::string& padded_name) {
    return "NAME\nROWS\n N  cost\nCOLUMNS\n    " + padded_name +
           "  cost                2.\nENDATA\n";
  };
  for (const std::string& text :
       {file("öl sü   "), file("öl sü "), encoded(file("öl sü   "), "CP1252")}) {
    const Problem problem = parse_problem(text);
    EXPECT_EQ(problem.columns.at(0).name, "öl sü");
    EXPECT_EQ(problem.columns.at(0).cost, 2);
  }
}

TEST(ByteOrderMark, HidesNoCommandInAnIncludedFile) {
  const TemporaryFolder folder;
  folder.write("models", "\ufeff.control\n");
  EXPECT_THAT(
      refusal([&] { load_netlist(folder.write("top", "title\n.include models\n")); }).message,
      HasSubstr("commands"));
}

TEST(NoBreakSpace, WithinAnMpsNameIsPartOfIt) {
  EXPECT_EQ(parse_problem(replaced(mps_text, "\\bx\\b", "a\u00a0b")).columns.at(0).name,
            "a\u00a0b");
}

TEST(Ambiguity, GetsItsCauseAndLine) {
  const TemporaryFolder folder;
  const auto problem = [](const std::string& text) {
    return refusal([&] { parse_problem(text); });
  };
  const auto task = [](const std::string& text) {
    return refusal([&] { parse_control_task(text); });
  };
  const auto part_set = [&](const std::string& text) {
    return refusal([&] { load_part_set(folder.write("parts", text)); });
  };
  for (const auto& [found, cause, line] : std::vector<std::tuple<Diagnostic, std::string, int>>{
           {problem(replaced(mps_text, "1.5", "1,5")), "decimal comma", 6},
           {problem(replaced(lp_text, "1.5", "1,5")), "decimal comma", 2},
           {problem(replaced(toml, "1.5", "1,5")), "decimal comma", 1},
           {problem(replaced(toml, "0, 2", "0,5, 2")), "decimal comma", 3},
           {problem(replaced(toml, "lower = 0", "lower = 0,5")), "decimal comma", 4},
           {task(replaced(control, "0\\.5", "0,5")), "decimal comma", 5},
           {task(replaced(control, "duration = 1", "duration = 1,5")), "decimal comma", 11},
           {part_set(replaced(parts, "1.5", "1,5")), "decimal comma", 4},
           {problem(replaced(mps_text, "1.5", "NaN")), "NaN", 6},
           {problem(replaced(lp_text, "1.5", "NaN")), "NaN", 2},
           {problem(replaced(toml, "inf", "NaN")), "NaN", 4},
           {task(replaced(control, "0\\.5", "NaN")), "NaN", 5},
           {problem(replaced(mps_text, "1.5", "−1.5")), "ASCII", 6},
           {problem(replaced(lp_text, "1.5 x", "−x")), "ASCII", 2},
           {problem(replaced(lp_text, ">=", "≥")), "ASCII", 4},
           {problem(replaced(toml, "\\+ 2", "– 2")), "ASCII", 1},
           {problem(toml.substr(0, toml.size() - 4)), "cut off", 6},
           {problem(encoded("\ufeff" + lp_text, "UTF-16LE").substr(0, 25)), "cut off", 2},
           {problem(replaced(toml, "\nx =", "\né =")), "quotes", 3}}) {
    EXPECT_THAT(found.message, HasSubstr(cause));
    EXPECT_EQ(found.line, line) << found.message;
  }
}

}  // namespace
}  // namespace lpcircuit::test
