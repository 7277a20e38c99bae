#include "seeded.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <string>

#include "problem/evaluate.h"

namespace lpcircuit::test {

Problem dense_qp(unsigned seed) {
  constexpr int columns = 15;
  constexpr int rows = 20;
  Dice dice(seed);
  Problem problem{.name = "qp" + std::to_string(seed)};
  std::vector<double> inside(columns);
  for (int j = 0; j < columns; ++j) {
    inside[j] = dice.real(-2, 2);
    problem.columns.push_back({"x" + std::to_string(j), dice.real(-10, 10), -infinity, infinity});
  }
  std::vector<double> factor(size_t{columns} * columns);
  for (double& entry : factor) entry = dice.real(-1, 1);
  for (int i = 0; i < columns; ++i) {
    for (int j = 0; j <= i; ++j) {
      double sum = i == j ? 0.1 : 0;
      for (int k = 0; k < columns; ++k) sum += factor[k * columns + i] * factor[k * columns + j];
      if (sum != 0) problem.quadratic.push_back({i, j, sum});
    }
  }
  for (int i = 0; i < rows; ++i) {
    double upper = dice.real(0, 1);
    for (int j = 0; j < columns; ++j) {
      const double a = dice.real(-1, 1);
      if (a != 0) problem.matrix.push_back({i, j, a});
      upper += a * inside[j];
    }
    problem.rows.push_back({"r" + std::to_string(i), -infinity, upper});
  }
  return problem;
}

Problem binary_problem(unsigned seed) {
  Dice dice(seed);
  const int columns = 4 + static_cast<int>(seed % 7);
  const unsigned family = seed % 4;
  Problem problem{.name = "binary" + std::to_string(seed)};
  std::vector<int> point;
  for (int j = 0; j < columns; ++j) {
    point.push_back(dice.whole(0, 1));
    const int cost = family == 0   ? dice.whole(-20, -1)
                     : family == 1 ? dice.whole(1, 20)
                                   : dice.whole(-10, 10);
    problem.columns.push_back({"b" + std::to_string(j), static_cast<double>(cost), 0, 1, true});
    for (int k = 0; k < j && seed % 3 == 0; ++k) {
      if (const int q = dice.whole(-6, 6); q != 0)
        problem.quadratic.push_back({j, k, static_cast<double>(q)});
    }
  }
  for (int i = 0, rows = dice.whole(1, 3); i < rows; ++i) {
    const bool cardinality = family == 3 && i == 0;
    double value = 0;
    for (int j = 0; j < columns; ++j) {
      const int a = cardinality ? 1 : dice.whole(family < 2 ? 1 : -9, 9);
      if (a != 0) problem.matrix.push_back({i, j, static_cast<double>(a)});
      value += a * point[j];
    }
    const int slack = cardinality ? 0 : dice.whole(0, 4);
    problem.rows.push_back({"r" + std::to_string(i),
                            cardinality || family == 1 ? value - slack : -infinity,
                            family == 1 ? infinity : value + slack});
  }
  return problem;
}

std::string clocked_plant(unsigned seed) {
  Dice dice(seed);
  const int states = dice.whole(1, 4), inputs = dice.whole(1, std::min(states, 2));
  const double step = std::pow(10, dice.whole(-3, 0)), rate = dice.real(0.1, 0.4) / step;
  const auto list = [](int count, const auto& entry) {
    std::vector<std::string> entries(count);
    for (int k = 0; k < count; ++k) entries[k] = fmt::format("{}", entry(k));
    return fmt::format("[{}]", fmt::join(entries, ", "));
  };
  const auto matrix = [&](int columns, double diagonal) {
    return list(states, [&](int i) {
      return list(columns, [&](int j) { return rate * (dice.real(-1, 1) + (i == j) * diagonal); });
    });
  };
  const auto weights = [&](int count, double least) {
    return list(count, [&](int) { return least * std::pow(30, dice.real(0, 1)); });
  };
  const auto sometimes = [&] { return dice.whole(0, 2) == 0; };
  std::string text = fmt::format("[plant]\nstates = {}\ninputs = {}\n",
                                 list(states, [](int k) { return fmt::format("'x{}'", k); }),
                                 list(inputs, [](int k) { return fmt::format("'u{}'", k); }));
  text += "A = " + matrix(states, -0.8);
  text += "\nB = " + matrix(inputs, 0);
  text += "\ninitial = " + list(states, [&](int) { return dice.real(-1, 1); });
  text += "\n[limits]\n";
  for (int k = 0; k < inputs; ++k)
    text += fmt::format("u{0} = [-{1}, {1}]\n", k, dice.real(0.5, 2));
  if (sometimes()) text += fmt::format("x{} = [-1.2, 1.2]\n", states - 1);
  constexpr std::array norms = {"1", "2", "'inf'"};
  text += fmt::format("[controller]\nclocked = true\nstep = {}\nhorizon = {}\nnorm = {}", step,
                      dice.whole(2, 6), norms[seed % norms.size()]);
  text += "\nstate_weights = " + weights(states, 0.1);
  text += "\ninput_weights = " + weights(inputs, 0.01);
  if (sometimes()) text += "\nmove_weights = " + weights(inputs, 0.01);
  if (sometimes()) text += "\n[move_limits]\nu0 = [-0.4, 0.4]";
  if (!sometimes()) text += fmt::format("\n[reference]\nx0 = {}", dice.real(-1, 1));
  return text + fmt::format("\n[run]\nduration = {}\n", 20 * step);
}

bool is_feasible_vertex(const Problem& problem, std::vector<double> x, double tolerance) {
  for (double& value : x) {
    const double bit = value > 0.5 ? 1 : 0;
    if (std::abs(value - bit) > tolerance) return false;
    value = bit;
  }
  const std::vector<double> activities = activities_at(problem, x);
  for (size_t i = 0; i < activities.size(); ++i) {
    if (activities[i] < problem.rows[i].lower || activities[i] > problem.rows[i].upper)
      return false;
  }
  return true;
}

double enumerated_minimum(const Problem& problem) {
  double least = infinity;
  std::vector<double> x(problem.columns.size());
  for (unsigned bits = 0; bits < 1U << x.size(); ++bits) {
    for (size_t j = 0; j < x.size(); ++j) x[j] = bits >> j & 1U;
    if (is_feasible_vertex(problem, x, 0)) least = std::min(least, objective_at(problem, x).total);
  }
  return least;
}

}  // namespace lpcircuit::test
