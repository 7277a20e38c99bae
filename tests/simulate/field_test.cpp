// Small problems of the kinds that users bring, and netlists as they run them.
#include <gmock/gmock.h>

#include <cmath>

#include "lpcircuit/monte_carlo.h"
#include "support/circuits.h"
#include "support/process.h"
#include "support/seeded.h"
#include "support/stock_ngspice.h"

namespace lpcircuit::test {
namespace {

using testing::HasSubstr;

// `pairs` is a list of NAME=VALUE.
void expect_named_values(const auto& named, const std::vector<double>& found,
                         const std::string& pairs) {
  for (const std::string& pair : split(pairs)) {
    const Words parts = split(pair, '=');
    const auto own = std::ranges::find(named, parts[0], [](const auto& each) { return each.name; });
    const double value = std::stod(parts.at(1));
    EXPECT_NEAR(found.at(own - named.begin()), value, 1e-3 * std::max(1.0, std::abs(value)))
        << pair;
  }
}

TEST(FieldProblems, AreRightWithDefaultOptions) {
  SKIP_WITHOUT_PROBLEMS();
  for (const std::string folder : {"field/", "field/answers/"}) {
    const std::vector<TsvRow> lines = read_tsv(public_problem(folder + "expected.tsv"));
    ASSERT_FALSE(lines.empty());
    for (TsvRow line : lines) {
      SCOPED_TRACE(line["file"]);
      const Design design = compile(read_problem(public_problem(folder + line["file"])));
      const Result result = simulate(design);
      ASSERT_EQ(to_string(result.status), line["status"]) << result.message;
      if (result.status != Status::optimal) continue;
      const double objective = std::stod(line["objective"]);
      EXPECT_NEAR(result.objective, objective, 1e-3 * std::abs(objective));
      expect_named_values(design.problem.columns, result.x, line["x"]);
      expect_named_values(design.problem.rows, result.duals, line["duals"]);
    }
  }
}

// Adds a column, and maybe a row, whose numbers are far from the others and leave their optimizer.
void add_awkward_numbers(Problem& problem, unsigned seed) {
  Dice dice(seed);
  const double huge = std::pow(10.0, dice.whole(6, 12));
  const double sign = problem.sense == Sense::minimize ? 1 : -1;
  const int column = static_cast<int>(problem.columns.size());
  const int row = static_cast<int>(problem.rows.size());
  const auto add_row = [&](double lower, double upper, double own, double first) {
    const int index = static_cast<int>(problem.rows.size());
    problem.rows.push_back({"added" + std::to_string(index), lower, upper});
    problem.matrix.push_back({index, column, own});
    if (first != 0) problem.matrix.push_back({index, 0, first});
  };
  switch (seed % 5) {
    case 0:  // One large column, held by a row.
      problem.columns.push_back({"w", sign});
      add_row(huge, huge, 1, 0);
      break;
    case 1:  // The same at its bound, in a row with another column.
      problem.columns.push_back({"w", -sign, 0, huge});
      add_row(0, infinity, 1, -1);
      break;
    case 2:  // An entry that is nearly zero, or round-off.
      problem.columns.push_back({"c", -sign, 0, 1});
      problem.matrix.push_back({dice.whole(0, row - 1), column, std::pow(huge, -dice.whole(1, 2))});
      break;
    case 3:  // A big-M row that is open.
      problem.columns.push_back({"z", sign, 0, 1});
      add_row(1, infinity, 1, 0);
      add_row(-infinity, 0, -huge, 1);
      break;
    default:  // Bounds that stand for none.
      for (Column& own : problem.columns) {
        own.lower = std::max(own.lower, -huge);
        own.upper = std::min(own.upper, huge);
      }
  }
}

TEST(AwkwardNumbers, LeaveTheOtherColumnsRight) {
  for (unsigned seed = 0; seed < 60; ++seed) {
    SCOPED_TRACE(seed);
    Problem problem = random_problem(seed / 5);
    const Result plain =
        simulate(compile(problem, {.topology = Topology::primal_dual}), {Engine::native});
    add_awkward_numbers(problem, seed);
    const Result result = simulate(compile(problem), {Engine::native});
    EXPECT_EQ(result.status, Status::optimal) << result.message;
    for (size_t j = 0; j < plain.x.size() && plain.unique; ++j)
      EXPECT_NEAR(result.x.at(j), plain.x[j], 1e-2 * (1 + std::abs(plain.x[j])));
  }
}

TEST(AwkwardNumbers, RoundOffGetsNoResistor) {
  const auto resistors = [](const std::string& term) {
    const Problem problem = parse_problem("Minimize\n 3 a + 2 b - c\nSubject To\n a + b " + term +
                                          " >= 5\nBounds\n b <= 1\n c <= 1\nEnd\n");
    return compile(problem, {.topology = Topology::primal_dual}).counts.resistors;
  };
  EXPECT_EQ(resistors("+ 6e-17 c"), resistors(""));
  EXPECT_GT(resistors("+ 1e-6 c"), resistors(""));
}

TEST(Verdict, OneLargeColumnHidesNoBrokenRow) {
  const Design design = compile(parse_problem("Minimize\n 3 a + w\nSubject To\n need: a >= 5\n"
                                              " large: w = 1e9\nEnd\n"),
                                {.topology = Topology::primal_dual});
  const Result result = simulate(parse_netlist(scale_part(design.netlist, "Rr1_rhs", 2)));
  EXPECT_LT(result.error.relative_objective, 1e-3);
  EXPECT_LT(result.error.relative_violation, 1e-3);
  EXPECT_NEAR(result.error.row_violation, 0.5, 1e-3);
  EXPECT_EQ(result.status, Status::inaccurate);
  EXPECT_THAT(result.message, HasSubstr("row need is broken by 0.5 of its own size"));
}

TEST(Verdict, SaysWhenOnlyXIsFarOff) {
  SKIP_WITHOUT_PROBLEMS();
  const Problem problem = read_problem(public_problem("small/HS268.QPS"));
  const Design design = compile(problem);
  const Result loose = simulate(design, {Engine::native});
  EXPECT_EQ(loose.status, Status::optimal);
  EXPECT_THAT(loose.notes, testing::Contains(HasSubstr("off the only optimizer")));

  const Result strict = simulate(design, {.engine = Engine::native, .solution_accuracy = 1e-2});
  EXPECT_EQ(strict.status, Status::inaccurate);
  EXPECT_THAT(strict.message, HasSubstr("above the solution accuracy 0.01"));

  const Design stored = parse_netlist(compile(problem, {.solution_accuracy = 1e-2}).netlist);
  EXPECT_EQ(simulate(stored, {Engine::native}).status, Status::inaccurate);
  EXPECT_EQ(statistics(monte_carlo(stored, {.samples = 2, .variation = {0, 0, 0}, .audit = 0}))
                .yield.share,
            0);
}

TEST(Verdict, AdvisesAnotherChipAndNotAnotherGain) {
  const Result result = simulate(compile(example("portfolio"), {.topology = Topology::primal_dual,
                                                                .parts = load_part_set("lmc7101"),
                                                                .accuracy = 2e-5}),
                                 {Engine::native});
  EXPECT_EQ(result.cause, Cause::gain);
  EXPECT_THAT(result.remedy, testing::StartsWith("--parts "));
}

TEST(AutomaticTopology, SuffersAtMostTwiceWhatPrimalDualDoes) {
  SKIP_WITHOUT_PROBLEMS();
  const auto error_of = [](const Design& design) {
    std::vector<double> errors;
    for (const Sample& sample : monte_carlo(design, {.audit = 0}).samples) {
      errors.push_back(
          sample.settled() ? std::max(sample.relative_objective, sample.relative_violation) : 1);
    }
    return spread_of(errors).p95;
  };
  for (const Problem& problem :
       {example("portfolio"), read_problem(public_problem("field/workshop.lp")),
        read_problem(public_problem("small/QPTEST.QPS")),
        read_problem(public_problem("small/HS51.QPS"))}) {
    EXPECT_LE(error_of(compile(problem)),
              2 * error_of(compile(problem, {.topology = Topology::primal_dual})))
        << problem.file;
  }
}

TEST(AutomaticTopology, IsResistiveWithExactPartsOrItsOwnOption) {
  const Design usual = compile(example("portfolio"));
  EXPECT_EQ(usual.topology, Topology::primal_dual);
  EXPECT_THAT(usual.choice, HasSubstr("0.1% resistors"));

  CompileOptions exact;
  exact.parts.resistor_tolerance = 0;
  exact.parts.opamp_offset_volts = exact.parts.comparator_offset_volts = 0;
  EXPECT_EQ(compile(example("portfolio"), exact).topology, Topology::resistive);
  EXPECT_EQ(compile(example("portfolio"), {.cost_drive = 64}).topology, Topology::resistive);
}

struct StockCase {
  const char* file;
  Topology topology;
  double gain = 1e6;
};

class StockNgspice : public testing::TestWithParam<StockCase> {};

INSTANTIATE_TEST_SUITE_P(, StockNgspice,
                         testing::Values(StockCase{"QPCBLEND.QPS", Topology::primal_dual},
                                         StockCase{"QPCBLEND.QPS", Topology::resistive, 1e8},
                                         StockCase{"HS118.QPS", Topology::resistive},
                                         StockCase{"afiro.mps", Topology::resistive},
                                         StockCase{"afiro.mps", Topology::comparator},
                                         StockCase{"afiro.mps", Topology::threshold},
                                         StockCase{"HS118.QPS", Topology::penalty}));

TEST_P(StockNgspice, EndsWhereSimulateDoes) {
  SKIP_WITHOUT_PROBLEMS();
  CompileOptions options{.topology = GetParam().topology};
  options.parts.gain = GetParam().gain;
  const Design design = compile(read_problem(public_problem("small") / GetParam().file), options);
  EXPECT_THAT(design.warnings, testing::IsEmpty());
  const StockRun stock = run_design_in_stock_ngspice(design);
  ASSERT_FALSE(stock.x.empty()) << stock.log;
  EXPECT_LT(distance_from(design, simulate(design, {Engine::native}), stock.x), 1e-2);
}

TEST(TimeScales, BeyondOneRunAreNamedInAWarningAndInTheNetlist) {
  const Design design =
      compile(example("wang"), {.topology = Topology::resistive, .time_limit_seconds = 1000});
  ASSERT_EQ(design.warnings.size(), 1);
  EXPECT_EQ(design.warnings[0].code, DiagnosticCode::time_scales);
  EXPECT_THAT(design.netlist.substr(0, 600), HasSubstr("lpcircuit simulate"));
  EXPECT_FALSE(run_design_in_stock_ngspice(design).x.empty());
}

}  // namespace
}  // namespace lpcircuit::test
