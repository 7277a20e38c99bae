#include "support/circuits.h"

#include <fmt/format.h>

#include <stdexcept>

#include "support/problems.h"
#include "support/seeded.h"
#include "support/settling.h"
#include "testbench/testbench.h"

namespace lpcircuit::test {
namespace {

// Returns a point within the bounds.
std::vector<double> add_columns(Problem& problem, Dice& dice) {
  std::vector<double> point(dice.whole(3, 6));
  for (size_t j = 0; j < point.size(); ++j) {
    const double value = point[j] = dice.real(0.5, 3);
    const double below = value - dice.real(1, 4);
    const double above = value + dice.real(1, 4);
    const std::array<std::pair<double, double>, 5> bounds = {
        {{0, infinity}, {-infinity, infinity}, {below, above}, {-infinity, above}, {value, value}}};
    const auto [lower, upper] = bounds.at(dice.whole(0, j < 2 ? 3 : 4));
    problem.columns.push_back({fmt::format("c{}", j), dice.coefficient(), lower, upper});
  }
  return point;
}

void add_rows(Problem& problem, const std::vector<double>& point, Dice& dice) {
  const int columns = static_cast<int>(point.size());
  for (int i = 0, rows = dice.whole(2, 5); i < rows; ++i) {
    double value = 0;
    for (int j = 0; j < columns; ++j) {
      if (j != i % columns && dice.whole(0, 3) == 0) continue;
      problem.matrix.push_back({i, j, dice.coefficient()});
      value += problem.matrix.back().value * point[j];
    }
    const double below = value - dice.real(1, 4);
    const double above = value + dice.real(1, 4);
    const std::array<std::pair<double, double>, 4> sides = {
        {{-infinity, above}, {below, infinity}, {below, above}, {value, value}}};
    const auto [lower, upper] = sides.at(dice.whole(0, i == 0 ? 3 : 2));
    problem.rows.push_back({fmt::format("r{}", i), lower, upper});
  }
}

// Q = F'F for a dense F with `rank` rows.
void add_quadratic(Problem& problem, int rank, Dice& dice) {
  const int columns = static_cast<int>(problem.columns.size());
  std::vector<double> factor(static_cast<size_t>(rank) * columns);
  for (double& entry : factor) entry = dice.coefficient() / 2;
  const double sign = problem.sense == Sense::minimize ? 1 : -1;
  for (int i = 0; i < columns; ++i) {
    for (int j = 0; j <= i; ++j) {
      double sum = 0;
      for (int k = 0; k < rank; ++k) sum += factor[k * columns + i] * factor[k * columns + j];
      if (sum != 0) problem.quadratic.push_back({i, j, sign * sum});
    }
  }
}

size_t find_line(const std::string& text, const std::string& start) {
  const size_t found = text.find('\n' + start);
  if (found == text.npos || found != text.rfind('\n' + start)) {
    throw std::invalid_argument("not exactly one line starts with " + start);
  }
  return found + 1;
}

}  // namespace

Problem example(const std::string& name) {
  return read_problem(source_path("netlists/" + name + ".lp"));
}

ControlTask example_task(const std::string& name) {
  return read_control_task(source_path("netlists/" + name + ".toml"));
}

Problem random_problem(unsigned seed) {
  Dice dice(seed);
  while (true) {
    Problem problem{.name = fmt::format("random{}", seed),
                    .sense = seed % 2 == 0 ? Sense::minimize : Sense::maximize,
                    .constant = dice.coefficient()};
    add_rows(problem, add_columns(problem, dice), dice);
    const std::array ranks = {0, static_cast<int>(problem.columns.size()) + 1, 2};
    add_quadratic(problem, ranks.at(seed % 3), dice);
    if (solve_reference(problem).status == Status::optimal) return problem;
  }
}

std::vector<std::vector<double>> every_other(const Instances& instances, int first) {
  std::vector<std::vector<double>> lines;
  int index = 0;
  instances.for_each([&](const Instance& instance) {
    if (index++ % 2 == first) lines.push_back(instance.values);
  });
  return lines;
}

std::string replace_line(std::string text, const std::string& start, const std::string& line) {
  const size_t begin = find_line(text, start);
  return text.replace(begin, text.find('\n', begin) - begin, line);
}

std::string scale_part(const std::string& netlist, const std::string& part, double factor) {
  const size_t begin = find_line(netlist, part + ' ');
  const std::string line = netlist.substr(begin, netlist.find('\n', begin) - begin);
  const size_t value = line.rfind(' ') + 1;
  return replace_line(
      netlist, part + ' ',
      fmt::format("{}{}", line.substr(0, value), factor * std::stod(line.substr(value))));
}

void expect_all_near(const std::vector<double>& found, const std::vector<double>& expected,
                     double tolerance) {
  ASSERT_EQ(found.size(), expected.size());
  for (size_t k = 0; k < found.size(); ++k) EXPECT_NEAR(found[k], expected[k], tolerance) << k;
}

void expect_engines_agree(const Design& design) {
  const Result arbiter = simulate(design, {.engine = Engine::ngspice});
  const Result native = simulate(design, {.engine = Engine::native});
  ASSERT_EQ(arbiter.engine, Engine::ngspice);
  ASSERT_EQ(native.engine, Engine::native);
  ASSERT_EQ(native.status, arbiter.status) << native.message << '\n' << arbiter.message;
  ASSERT_TRUE(arbiter.settling_seconds) << arbiter.message;
  if (std::abs(*native.settling_seconds / *arbiter.settling_seconds - 1) > 0.1) {
    EXPECT_LT(disputed_peak(design, native, arbiter), 0.0105) << "the settling times differ";
  }
  const double full_scale = testbench_of(design).deck.transient.signal_volts;
  for (size_t j = 0; j < design.variables.size(); ++j) {
    const VariableNode& variable = design.variables[j];
    EXPECT_NEAR(native.x[j], arbiter.x[j], 1e-4 * full_scale * std::abs(variable.scale))
        << variable.name;
  }
}

}  // namespace lpcircuit::test
