// Precise answers from rough parts.
#include <dlfcn.h>
#include <fmt/format.h>
#include <gmock/gmock.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "lpcircuit/lpcircuit.h"
#include "simulate/refined_board.h"
#include "support/circuits.h"
#include "support/process.h"
#include "support/stock_ngspice.h"
#include "testbench/sampler.h"

namespace lpcircuit::test {
namespace {

using testing::HasSubstr;

const Variation rough = {0.01};

Design refined_afiro(int rounds = 30, double accuracy = 1e-3) {
  CompileOptions options{.refine = rounds};
  options.accuracy = accuracy;
  return compile(read_problem(coin_sample("afiro.mps")), options);
}

MonteCarloOptions boards(long count, Engine engine = Engine::native) {
  MonteCarloOptions options{.samples = count, .variation = rough, .audit = 0};
  options.simulate.engine = engine;
  return options;
}

Circuit drawn_board(const Design& design) {
  const Circuit& nominal = testbench_of(design).deck.circuit;
  const Sampler sampler(nominal, complete(rough, design.options.parts), design.options.parts);
  Circuit board = nominal;
  sampler.draw(0, board);
  return board;
}

TEST(Refinement, GivesQpcblendSixDigitsFromRoughResistors) {
  SKIP_WITHOUT_PROBLEMS();
  const Problem problem = read_problem(public_problem("small/QPCBLEND.QPS"));
  EXPECT_GE(statistics(monte_carlo(compile(problem, {.refine = 30}), boards(20))).yield.share,
            0.95);
  CompileOptions precise{.refine = 100};
  precise.accuracy = 1e-6;
  EXPECT_GE(statistics(monte_carlo(compile(problem, precise), boards(10))).yield.share, 0.9);
}

TEST(Refinement, SolvesRandomProblemsOnRoughBoards) {
  for (unsigned seed = 0; seed < 24; ++seed) {
    const Design design = compile(random_problem(seed), {.refine = 60});
    EXPECT_EQ(statistics(monte_carlo(design, boards(2))).yield.share, 1) << seed;
  }
}

TEST(Refinement, RunsInNgspiceOnTheSameBoards) {
  const Design design = parse_netlist(refined_afiro().netlist);
  const Statistics native = statistics(monte_carlo(design, boards(2)));
  const Statistics ngspice = statistics(monte_carlo(design, boards(2, Engine::ngspice)));
  EXPECT_EQ(native.yield.share, 1);
  EXPECT_EQ(ngspice.yield.share, 1);
  EXPECT_GT(native.rounds.value().lowest, 1);
  EXPECT_NEAR(ngspice.rounds.value().mean, native.rounds.value().mean, 2);
}

TEST(Refinement, ItsNetlistRunsAloneAsTheFirstRound) {
  const Design design = compile(example("board"), {.refine = 1});
  const StockRun stock = run_design_in_stock_ngspice(design);
  ASSERT_EQ(stock.code, 0) << stock.log;
  expect_all_near(stock.x, simulate(design, {Engine::native}).x, 5e-3);
}

TEST(Refinement, DoesNotWaitForARowThatIsFarFromActive) {
  const auto seconds = [](const std::string& row) {
    const Problem problem = parse_problem(
        "Maximize\n 3 a + 2 b\nSubject To\n cap: a + b <= 4\n lean: a - b <= 1\n" + row + "End\n");
    return simulate(compile(problem, {.refine = 30}), {Engine::native}).refinement.value().seconds;
  };
  EXPECT_LT(seconds(" far: a + 3 b <= 1e5\n"), 2 * seconds(""));
}

TEST(Refinement, GetsNowhereWithItsReadingsZeroed) {
  const Design design = refined_afiro();
  DigitalSide digital(testbench_of(design).equations, design.options.converter_bits);
  const Converters dead = {[](Converters::Counts, Converters::Counts, int) {},
                           [](std::span<std::int32_t> counts) { std::ranges::fill(counts, 0); }};
  const auto stays = [](RefinementRound&, std::span<const double> signals) {
    EXPECT_THAT(signals, testing::Each(0.0));
  };
  const Refinement refinement = digital.solve(dead, {}, 1e-3, 100, stays);
  EXPECT_FALSE(refinement.converged);
  EXPECT_EQ(refinement.rounds, 100);
}

TEST(Refinement, SaysWhenItNeedsMoreRounds) {
  const Result result = simulate(refined_afiro(1, 1e-6), {Engine::native});
  EXPECT_EQ(result.status, Status::inaccurate);
  EXPECT_EQ(result.cause, Cause::rounds);
  EXPECT_EQ(result.remedy, "--refine 100");
}

TEST(Refinement, StartsEachInstanceFromTheLastAnswer) {
  const Problem problem = example("portfolio");
  const Instances family = read_instances(source_path("netlists/portfolio.csv"), problem);
  const Design design = compile(problem, {.family = family, .refine = 30});
  const Instances repeated = make_instances(family.inputs, {{5, 0.5}, {5, 0.5}, {6, 0.4}});
  const InstanceRun run =
      simulate_instances(design, repeated, {{Engine::native}, /*keep_all=*/true});
  EXPECT_EQ(run.summary.statuses.at(Status::optimal), 3);
  EXPECT_GT(run.summary.results.at(0).rounds, 0);
  EXPECT_EQ(run.summary.results.at(1).rounds, 0);
}

TEST(Refinement, RecoversFromAnInstanceWithoutAnOptimizer) {
  const Problem problem = example("portfolio");
  const Instances family = read_instances(source_path("netlists/portfolio.csv"), problem);
  const Design design = compile(problem, {.family = family, .refine = 30});
  for (const double impossible : {9.5, 12.0, 500.0}) {
    const Instances lines = make_instances(family.inputs, {{impossible, 0.4}, {6, 0.4}});
    const InstanceRun run =
        simulate_instances(design, lines, {{Engine::native}, /*keep_all=*/true});
    EXPECT_EQ(run.summary.results.at(0).status, Status::infeasible);
    EXPECT_EQ(run.summary.results.at(1).status, Status::optimal) << impossible;
  }
}

TEST(Refinement, KeepsVichikAndBorrellisLoopOnRoughBoards) {
  const ControlResult result = run_control(
      example_task("first-order"), {.circuit = {.refine = 30}, .samples = 4, .variation = rough});
  EXPECT_EQ(result.status, Status::optimal);
  EXPECT_THAT(result.samples,
              testing::Each(testing::Field(&LoopSample::outcome, Outcome::optimal)));
  EXPECT_EQ(result.samples.size(), 4U);
  EXPECT_GT(result.analog.value().settling_seconds, 1e-6);
}

TEST(Refinement, FindsTheLoosestResistorsAndTheFewestBits) {
  const ToleranceSearch search =
      find_tolerance(compile(example("board"), {.refine = 30}), 0.8, boards(20));
  EXPECT_GE(search.uniform.value().tolerance, 0.01);
  EXPECT_LT(search.converter_bits.value(), 16);
}

TEST(Refinement, IsTheRemedyForRoughResistors) {
  const TemporaryFolder folder;
  const Finished run = run_program(
      folder,
      fmt::format("simulate {} --engine native --monte-carlo 10 --resistor-tolerance 1% --audit 0",
                  coin_sample("afiro.mps").string()));
  EXPECT_THAT(run.out, HasSubstr("--refine 60"));
}

TEST(Refinement, ShowsInEveryOutput) {
  const TemporaryFolder folder;
  const Finished run =
      run_program(folder, fmt::format("simulate {} --refine 20 --converter-bits 12 --json --bom "
                                      "b.csv --report r.html --firmware f.c",
                                      source_path("netlists/board.lp").string()));
  ASSERT_EQ(run.code, 0) << run.err;
  const auto json = nlohmann::json::parse(run.out);
  EXPECT_EQ(json.at("refinement").at("rounds"), json.at("refinement").at("history").size());
  EXPECT_LE(json.at("refinement").at("residual").get<double>(), 1e-3);
  EXPECT_GT(json.at("refinement").at("seconds").get<double>(), 1e-6);
  EXPECT_EQ(json.at("circuit").at("adcs"), json.at("circuit").at("leaks"));
  EXPECT_THAT(read_file(folder.path() / "b.csv"), HasSubstr("adc,,12,bit"));
  EXPECT_THAT(read_file(folder.path() / "r.html"), HasSubstr("Errors against the rounds"));
  EXPECT_THAT(read_file(folder.path() / "f.c"), HasSubstr("LPCIRCUIT_FULL_COUNT 2047"));
}

TEST(Refinement, IsRefusedWhereItCannotBeBuilt) {
  const Problem problem = example("board");
  EXPECT_THROW(compile(problem, {.topology = Topology::resistive, .refine = 9}), InputError);
  EXPECT_THROW(compile(problem, {.level = Level::transistor, .refine = 9}), InputError);
  EXPECT_THROW(compile(problem, {.refine = 0}), InputError);
  EXPECT_THROW(firmware(compile(problem)), InputError);
}

// What a user writes, except that it leads to the simulated board.
constexpr std::string_view board_support = R"(
#include "firmware.c"
refine_board wires;
void lpcircuit_write_dacs(const int32_t sources[LPCIRCUIT_CHANNELS], const int32_t levels[LPCIRCUIT_CHANNELS], int leak) {
  wires.write(wires.context, sources, levels, leak);
}
void lpcircuit_read_adcs(int32_t counts[LPCIRCUIT_CHANNELS]) { wires.read(wires.context, counts); }
)";

struct Bench {
  SimulatedConverters converters;
  size_t channels;
};

struct Wires {
  void (*write)(Bench*, const std::int32_t*, const std::int32_t*, int);
  void (*read)(Bench*, std::int32_t*);
  Bench* bench;
};

TEST(Firmware, TakesTheSameRoundsToTheSameAnswer) {
  const Design design = refined_afiro(60, 1e-6);
  const TemporaryFolder folder;
  folder.write("firmware.c", firmware(design));
  folder.write("board.c", board_support);
  const Finished built = Process(split("cc -std=c99 -pedantic -Wall -Wextra -Werror -O1 -shared "
                                       "-fPIC board.c -o board.so -lm"),
                                 folder.path())
                             .wait();
  ASSERT_EQ(built.code, 0) << built.err;
  void* library = dlopen((folder.path() / "board.so").c_str(), RTLD_NOW);
  ASSERT_NE(library, nullptr) << dlerror();

  const Circuit circuit = drawn_board(design);
  Bench bench{{design, circuit, Engine::native, /*quick=*/true},
              testbench_of(design).equations.channels.size()};
  *static_cast<Wires*>(dlsym(library, "wires")) = {
      [](Bench* own, const std::int32_t* sources, const std::int32_t* levels, int leak) {
        own->converters.write({sources, own->channels}, {levels, own->channels}, leak, Deadline(0));
      },
      [](Bench* own, std::int32_t* counts) {
        own->converters.read({counts, own->channels});
      },
      &bench};
  std::vector<double> x(design.problem.columns.size());
  double residual = 0;
  const int rounds = reinterpret_cast<int (*)(double*, double*)>(dlsym(library, "lpcircuit_solve"))(
      x.data(), &residual);
  dlclose(library);

  RefinedBoard board(design, circuit, Engine::native, /*quick=*/true);
  const Refinement expected = board.solve({}, 1e-6, Deadline(0));
  EXPECT_TRUE(expected.converged);
  EXPECT_GT(rounds, 2);
  EXPECT_EQ(rounds, expected.rounds);
  EXPECT_DOUBLE_EQ(residual, expected.residual);
  expect_all_near(x, board.x(), 1e-9);
}

// Its board answers nothing, and the origin is optimal until an input moves.
constexpr std::string_view bad_inputs = R"(
#include <stdio.h>
#include <stdlib.h>
#include "firmware.c"
void lpcircuit_write_dacs(const int32_t* sources, const int32_t* levels, int leak) { exit(1); }
void lpcircuit_read_adcs(int32_t* counts) { exit(1); }
int main(int count, char** words) {
  double x[LPCIRCUIT_COLUMNS], residual;
  for (size_t k = 0; k + 1 < sizeof lpcircuit_inputs / sizeof(double); ++k) {
    const double good = lpcircuit_inputs[k];
    for (int bad = 1; bad < count; ++bad) {
      lpcircuit_inputs[k] = strtod(words[bad], 0);
      lpcircuit_solve(x, &residual);
      printf("%g ", residual);
      lpcircuit_inputs[k] = good;
      lpcircuit_solve(x, &residual);
      printf("%g ", residual);
    }
  }
}
)";

TEST(Firmware, TrustsNoAnswerToAnInputThatIsNotFinite) {
  const TemporaryFolder folder;
  folder.write("p.lp", "min\n x + 2 y\nst\n r: x + y <= 4\nbounds\n x <= 3\nend\n");
  folder.write("main.c", bad_inputs);
  ASSERT_EQ(run_program(folder,
                        "compile p.lp --refine 10 --firmware firmware.c --input r=3:5 "
                        "--input cost:y=1:3 --input upper:x=2:4")
                .code,
            0);
  std::string expected;
  for (int call = 0; call < 3 * 3; ++call) expected += "inf 0 ";
  for (const std::string flag : {"-O0", "-Ofast"}) {
    const Finished built =
        Process(split("cc -std=c99 main.c -o main -lm " + flag), folder.path()).wait();
    ASSERT_EQ(built.code, 0) << built.err;
    EXPECT_EQ(Process({folder.path() / "main", "nan", "inf", "-inf"}, folder.path()).wait().out,
              expected)
        << flag;
  }
}

}  // namespace
}  // namespace lpcircuit::test
