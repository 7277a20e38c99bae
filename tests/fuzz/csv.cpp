// Tables of instances. What is read must be the same after it is written and read again.
#include <cmath>
#include <vector>

#include "harness.h"
#include "lpcircuit/instances.h"
#include "lpcircuit/report.h"
#include "problem/live_inputs.h"

namespace lpcircuit::fuzzing {
namespace {

// With every kind of row, names that differ in letter case only, and names that need quotes.
const Problem& problem_of_tables() {
  static const Problem problem = {
      .columns = {{.name = "x"}, {.name = "X"}, {.name = "y"}, {.name = "é"}, {.name = "a,\"b;"}},
      .rows = {{.name = "limit", .lower = -infinity, .upper = 1},
               {.name = "sum", .lower = 1, .upper = 1},
               {.name = "range", .lower = 0, .upper = 1},
               {.name = "r:1", .lower = 0, .upper = infinity},
               {.name = "2", .lower = 0, .upper = infinity}}};
  return problem;
}

std::vector<std::vector<double>> checked_lines(const Instances& instances) {
  std::vector<std::vector<double>> lines;
  instances.for_each([&](const Instance& instance) {
    require(instance.line > instances.header_line, "an instance is not below the header");
    require(instance.values.size() == instances.inputs.size(), "an input has no value");
    for (const double value : instance.values)
      require(std::abs(value) <= largest_input, "a value is NaN or too large");
    lines.push_back(instance.values);
  });
  require(!lines.empty() && std::ssize(lines) == instances.count, "the count is wrong");
  return lines;
}

void read_as_csv(const std::string& bytes) {
  const Instances instances = read_instances(scratch_file("table", bytes), problem_of_tables());
  require_accepted([&] {
    const Instances again =
        read_instances(scratch_file("written", to_csv(instances)), problem_of_tables());
    require(again.inputs == instances.inputs && checked_lines(again) == checked_lines(instances),
            "the table changes when it is written and read again");
  });
}

const Target csv_target("csv", read_as_csv);

}  // namespace
}  // namespace lpcircuit::fuzzing
