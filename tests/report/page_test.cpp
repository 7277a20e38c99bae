// The HTML reports.
#include <gmock/gmock.h>
#include <unistd.h>

#include <cmath>

#include "lpcircuit/lpcircuit.h"
#include "report/html/chart.h"
#include "support/circuits.h"
#include "support/process.h"

namespace lpcircuit::test {
namespace {

using testing::HasSubstr;
using testing::Not;

size_t occurrences(const std::string& text, const std::string& part) {
  size_t count = 0;
  for (size_t at = text.find(part); at != text.npos; at = text.find(part, at + 1)) ++count;
  return count;
}

void expect_self_contained(const std::string& page) {
  for (const char* outside :
       {"<script", "<link", "<img", "src=", "href=", "url(", "@import", "http:", "https:"}) {
    EXPECT_THAT(page, Not(HasSubstr(outside)));
  }
  for (const char* broken : {"nan ", "nan\"", "inf ", "inf\""})
    EXPECT_THAT(page, Not(HasSubstr(broken)));
  EXPECT_LT(page.size(), 5'000'000);
}

std::string page_of(const std::string& arguments, int code = 0) {
  const TemporaryFolder folder;
  std::filesystem::copy(source_path("netlists"), folder.path());
  const Finished run = run_program(folder, arguments + " --report a.html");
  EXPECT_EQ(run.code, code) << run.err;
  std::string page = read_file(folder.path() / "a.html");
  expect_self_contained(page);
  return page;
}

TEST(Page, OfASimulationLeadsWithTheVerdictAndMarksTheActiveRows) {
  const std::string page = page_of("simulate wang.lp");
  EXPECT_THAT(page, HasSubstr("<body>\n<header class=\"good\"><h1>wang: optimal</h1>"));
  for (const char* part : {"node voltage (V)", "time since the inputs were applied (s)",
                           "<h3>Errors", "<h3>Path", "<h3>Crossbar"})
    EXPECT_THAT(page, HasSubstr(part));
  EXPECT_EQ(occurrences(page, "class=\"active\""), 2);
}

TEST(Page, OfAFailureSaysWhy) {
  EXPECT_THAT(page_of("simulate wang.lp --gain 300", 1),
              testing::ContainsRegex("class=\"bad\"><h1>wang: inaccurate</h1><p>[^<]*--gain"));
  const Design infeasible = compile(parse_problem("min\n x\nst\n x >= 2\n x <= 1\nend"));
  EXPECT_THAT(to_html(infeasible, simulate(infeasible)), HasSubstr("infeasible</h1>"));
}

TEST(Page, OfAStudyHasHistogramsAndBlame) {
  const std::string page = page_of(
      "simulate portfolio.lp --topology primal-dual --monte-carlo 40 --resistor-tolerance 1%");
  for (const char* part :
       {"a yield of", "Errors of the samples", "Objectives of the samples", "Parts to blame"})
    EXPECT_THAT(page, HasSubstr(part));
  EXPECT_THAT(page, Not(HasSubstr("<h3>Path")));
  EXPECT_THAT(page_of("simulate wang.lp --topology threshold --monte-carlo 4 --audit 0"),
              Not(HasSubstr("Parts to blame")));
}

TEST(Page, OfAComparisonHasADotForEachRunInBothCharts) {
  const std::string page = page_of("compare wang.lp board.lp --topology resistive,primal-dual");
  EXPECT_THAT(page, HasSubstr("<h1>4 of 4 optimal"));
  EXPECT_EQ(occurrences(page, "<circle"), 8);
}

TEST(Page, OfAComparisonCountsAsItsTextDoes) {
  std::vector<Comparison> entries(2);
  for (Comparison& entry : entries) entry.result.status = Status::optimal;
  entries[1].result.buildable = false;
  for (const std::string& text : {to_html(entries), to_text(entries)})
    EXPECT_THAT(text, HasSubstr("2 of 2 optimal, but 1 cannot be built"));
}

TEST(Page, OfALoopShowsItBesideTheDigitalOne) {
  const std::string page =
      page_of("control double-integrator.toml --engine native --monte-carlo 2");
  for (const char* part :
       {"State speed", "Input force", "</i>digital<", "</i>analog<", "</i>samples<", "</i>limit<"})
    EXPECT_THAT(page, HasSubstr(part));
}

TEST(Page, OfALargeProblemStaysSmall) {
  Problem problem;
  for (int j = 0; j < 3000; ++j) {
    problem.columns.push_back({"x" + std::to_string(j), -1 - std::sin(j) / 2});
    problem.rows.push_back({"r" + std::to_string(j), -infinity, 1});
    problem.quadratic.push_back({j, j, 1});
    problem.matrix.push_back({j, j, 1});
  }
  const Design design = compile(problem, {.topology = Topology::primal_dual});
  const std::string page = to_html(design, simulate(design));
  expect_self_contained(page);
  EXPECT_THAT(page, HasSubstr("40 of the 3000"));
  EXPECT_THAT(page, HasSubstr("One wire stands for 30 rows"));
}

TEST(Page, ShowsNamesAsTextInChromium) {
  Problem problem = example("wang");
  problem.name = "</title><script>alert(1)</script>";
  problem.columns[0].name = "<b>";
  problem.columns[1].name = "a\"&amp;";
  problem.rows[0].name = "</svg><i>";
  const Design design = compile(problem);
  const TemporaryFolder folder;
  const std::string url =
      "file://" + folder.write("a.html", to_html(design, simulate(design))).string();
  Words command = split(
      "chromium --headless --disable-gpu --disable-quic --no-first-run "
      "--disable-background-networking "
      "--disable-component-update --disable-sync --dump-dom --window-size=1200,900");
  command.push_back("--user-data-dir=" + (folder.path() / "profile").string());
  if (geteuid() == 0) command.emplace_back("--no-sandbox");  // It does not start as root otherwise.
  const Finished browser = Process(command + Words{url}, folder.path()).wait();
  ASSERT_EQ(browser.code, 0) << browser.err;
  EXPECT_THAT(browser.out, HasSubstr("<td>&lt;b&gt;</td>"));
  EXPECT_THAT(browser.out, HasSubstr("<td>a\"&amp;amp;</td>"));
  EXPECT_THAT(browser.out, Not(HasSubstr("<b>")));
  EXPECT_THAT(browser.out, Not(HasSubstr("<script>")));
  EXPECT_EQ(occurrences(browser.out, "role=\"img\""), 5);
  EXPECT_EQ(occurrences(browser.out, "<svg"), occurrences(browser.out, "</svg>"));
}

TEST(Axis, HasAFewTicksWithinAnyRange) {
  for (const auto scale : {html::Axis::Scale::linear, html::Axis::Scale::logarithmic}) {
    for (const auto& [low, high] : {std::pair(0.0, 0.0),
                                    {1, 1},
                                    {1e-15, 1e3},
                                    {-3, 1e-9},
                                    {1e9, 1e9 + 1e-3},
                                    {NAN, infinity}}) {
      html::Axis axis{"", scale};
      axis.include(low);
      axis.include(high);
      axis.widen(0.05);
      EXPECT_THAT(axis.ticks().size(), testing::AllOf(testing::Ge(2), testing::Le(9)))
          << low << " to " << high;
      for (const auto& [value, text] : axis.ticks())
        EXPECT_NEAR(axis.share_of(value), 0.5, 0.5 + 1e-9);
    }
  }
}

}  // namespace
}  // namespace lpcircuit::test
