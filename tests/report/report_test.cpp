#include "lpcircuit/report.h"

#include <gmock/gmock.h>

#include "support/circuits.h"
#include "support/process.h"

namespace lpcircuit::test {
namespace {

using testing::HasSubstr;
using testing::StartsWith;

std::filesystem::path stored(const std::string& name) {
  return source_path("tests/data/format-1/" + name);
}

Problem wang_with_odd_names() {
  Problem problem = example("wang");
  problem.name = "odd\n.control";
  problem.columns[0].name = "=1+1";
  problem.columns[1].name = "a,\"b\"";
  problem.rows[0].name = "one\n*# echo hello";
  problem.rows[1].name = "{two};$'\\\\";
  problem.rows[2].name = "three\r.end";
  return problem;
}

TEST(OddNames, StayInertInNetlists) {
  const auto statements = [](const Design& design) {
    Words lines = split(design.netlist, '\n');
    std::erase_if(lines, [](const std::string& line) { return line.starts_with("* "); });
    return lines;
  };
  const Problem problem = wang_with_odd_names();
  const Design odd = compile(problem, {.inputs = {{problem.rows[1].name, 3, 4}}});
  const Design plain = compile(example("wang"), {.inputs = {{"second", 3, 4}}});
  EXPECT_EQ(statements(odd), statements(plain));
  EXPECT_EQ(run_stock_ngspice(odd.netlist), run_stock_ngspice(plain.netlist));

  const Design read = parse_netlist(odd.netlist);
  for (size_t i = 0; i < problem.rows.size(); ++i) {
    EXPECT_EQ(read.problem.rows.at(i).name, problem.rows[i].name);
  }
  EXPECT_EQ(simulate(read).status, Status::optimal);
}

TEST(OddNames, StayInertInCsv) {
  const Design design = compile(wang_with_odd_names());
  const std::string cells = ",'=1+1,\"a,\"\"b\"\"\"\n";
  EXPECT_THAT(to_csv(design, simulate(design)), StartsWith("time" + cells));
  EXPECT_THAT(to_csv(monte_carlo(design, {.samples = 1, .audit = 0})), HasSubstr(cells));
  EXPECT_THAT(to_csv(std::vector<Comparison>{{.file = "@file", .failure = "=1+1"}}),
              testing::AllOf(HasSubstr("\n'@file,"), HasSubstr(",'=1+1\n")));
}

TEST(OutputFile, AppearsWholeOrNotAtAll) {
  const TemporaryFolder folder;
  const std::filesystem::path path = folder.write("result.txt", "old");
  OutputFile(path).write("abandoned");
  EXPECT_EQ(read_file(path), "old");
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder.path()), {}), 1);

  OutputFile file(path);
  file.write("new");
  EXPECT_EQ(read_file(path), "old");
  file.commit();
  EXPECT_EQ(read_file(path), "new");
}

// Users keep such files, so these must open in every later release. Never regenerate them.
TEST(StoredFormat1, NetlistRunsWithItsLiveInput) {
  const std::string netlist = read_file(stored("live.cir"));
  const Result compiled = simulate(parse_netlist(netlist));
  EXPECT_EQ(compiled.status, Status::optimal) << compiled.message;
  expect_all_near(compiled.x, {1, 0.5}, 1e-3);

  const Result moved =
      simulate(parse_netlist(replace_line(netlist, ".param rhs1=", ".param rhs1=5")));
  EXPECT_EQ(moved.status, Status::optimal) << moved.message;
  expect_all_near(moved.x, {11.0 / 9, 5.0 / 9}, 1e-3);
}

TEST(StoredFormat1, ShardsMergeAndCheckpointResumesToTheSameStudy) {
  const Study merged = merge({read_shard(stored("live.shard-0-of-2.json")).study,
                              read_shard(stored("live.shard-1-of-2.json")).study},
                             {"first", "second"});
  ASSERT_EQ(merged.samples.size(), 8);

  const TemporaryFolder folder;
  int simulated = 0;
  const Study resumed =
      monte_carlo(load_netlist(stored("live.cir")),
                  {.samples = 8,
                   .jobs = 1,
                   .checkpoint = folder.write("copy", read_file(stored("live.checkpoint"))),
                   .progress = [&](long, long) { ++simulated; }});
  EXPECT_EQ(simulated, 3);  // The checkpoint holds five.
  EXPECT_EQ(resumed.circuit_id, merged.circuit_id);
  for (size_t k = 0; k < 8; ++k) {
    expect_all_near(resumed.samples.at(k).x, merged.samples[k].x, 1e-6);
  }
}

TEST(StoredFormat1, NetlistsWithNonlinearPartsKeepEveryCheck) {
  for (const auto& [name, optimum] :
       {std::pair("penalty.cir", -1.73205), {"threshold.cir", -3.75}}) {
    const Design design = load_netlist(stored(name));
    const Result result = simulate(design, {.engine = Engine::native});
    EXPECT_EQ(result.engine, Engine::native) << name;
    EXPECT_EQ(result.status, Status::optimal) << result.message;
    EXPECT_NEAR(result.objective, optimum, 2e-3);
  }
}

TEST(StoredFormat1, AControlFileRuns) {
  const ControlResult result =
      run_control(read_control_task(stored("loop.toml")), {.controller = Controller::array});
  EXPECT_EQ(result.status, Status::optimal) << result.message;
  EXPECT_NEAR(result.loop.values[0].back(), 1, 0.01);
}

}  // namespace
}  // namespace lpcircuit::test
