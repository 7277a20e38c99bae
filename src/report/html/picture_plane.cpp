// The feasible region of two columns, and the circuit's path through it.
#include <algorithm>
#include <cmath>
#include <functional>

#include "problem/evaluate.h"
#include "report/html/pictures.h"

namespace lpcircuit::html {
namespace {

constexpr size_t most_drawn_rows = 60;

Point point_at(const Axis& x, const Axis& y, double across, double up) {
  return {std::lerp(x.low, x.high, across), std::lerp(y.low, y.high, up)};
}

// Marching squares: the ends of the segments along which f is zero.
Points contour(const Axis& x, const Axis& y, const std::function<double(Point)>& f) {
  constexpr int cells = 40;
  Points ends;
  for (int cell = 0; cell < cells * cells; ++cell) {
    const auto corner = [&](int k) {
      const int across = cell % cells + (k == 1 || k == 2 ? 1 : 0);
      const int up = cell / cells + (k >= 2 ? 1 : 0);
      return point_at(x, y, 1.0 * across / cells, 1.0 * up / cells);
    };
    for (int k = 0; k < 4; ++k) {
      const Point a = corner(k);
      const Point b = corner((k + 1) % 4);
      const double from = f(a);
      const double to = f(b);
      if ((from < 0) == (to < 0) || !std::isfinite(from - to)) continue;
      const double share = from / (from - to);
      ends.push_back({std::lerp(a.x, b.x, share), std::lerp(a.y, b.y, share)});
    }
    ends.resize(ends.size() / 2 * 2);  // A cell at the edge of f's domain may have one end only.
  }
  return ends;
}

bool meets_inequalities(const Problem& problem, Point point) {
  const std::array x = {point.x, point.y};
  const auto holds = [](double value, const auto& limits) {
    return limits.lower == limits.upper || (value >= limits.lower && value <= limits.upper);
  };
  return std::ranges::equal(x, problem.columns, holds) &&
         std::ranges::equal(activities_at(problem, x), problem.rows, holds);
}

// Pixel by pixel, which suits curved rows too.
void shade_region(const Problem& problem, const Axis& x, const Axis& y, Chart& chart) {
  const double pixel = std::max(1.0, std::sqrt(static_cast<double>(problem.rows.size()) / 500));
  const bool has_equality =
      std::ranges::any_of(problem.rows, [](const Row& row) { return row.lower == row.upper; });
  const Pen pen{"#dcefe5", has_equality ? "the inequalities hold" : "feasible"};
  const double across = pixel / Chart::plot_width;
  const double up = pixel / Chart::plot_height;
  for (int line = 0; line * up < 1; ++line) {
    int start = 0;
    for (int k = 0; (k - 1) * across < 1; ++k) {
      if (k * across < 1 &&
          meets_inequalities(problem, point_at(x, y, (k + 0.5) * across, (line + 0.5) * up)))
        continue;
      if (k > start)
        chart.box(point_at(x, y, start * across, line * up),
                  point_at(x, y, k * across, (line + 1) * up), pen);
      start = k + 1;
    }
  }
}

void draw_rows(const Problem& problem, const Axis& x, const Axis& y, Chart& chart) {
  for (size_t i = 0; i < problem.rows.size() && problem.rows.size() <= most_drawn_rows; ++i) {
    const Row& row = problem.rows[i];
    const Pen pen =
        row.lower == row.upper ? Pen{palette[2], "equality", 2.5} : Pen{grey, "rows", 1};
    for (const double side : {row.lower, row.upper}) {
      const auto excess = [&](Point p) {
        return activities_at(problem, std::array{p.x, p.y})[i] - side;
      };
      if (!std::isinf(side)) chart.segments(contour(x, y, excess), pen);
    }
  }
}

}  // namespace

std::string plane_figure(const Design& design, const std::vector<Moment>& history,
                         double settling_seconds) {
  const Problem& problem = design.problem;
  if (problem.columns.size() != 2 || history.empty()) return "";
  const std::string unit = " (the problem's units)";
  Axis x{shortened(problem.columns[0].name, 18) + unit};
  Axis y{shortened(problem.columns[1].name, 18) + unit};
  const Point optimum{design.reference.x[0], design.reference.x[1]};
  Points path;
  for (const Moment& moment : history) {
    // A precharged node dips while its op-amp comes up, which is no part of the search.
    if (path.empty() || moment.seconds > 1e-4 * settling_seconds)
      path.push_back({moment.x[0], moment.x[1]});
  }
  x.include(optimum.x);
  y.include(optimum.y);
  for (const Point& point : path) {
    x.include(point.x);
    y.include(point.y);
  }
  // A column that hardly moves is shown on the other's scale.
  const double least = std::max(x.high - x.low, y.high - y.low) / 8;
  for (Axis* axis : {&x, &y}) {
    if (axis->high - axis->low < least / 100) axis->include(axis->low + least);
    axis->widen(0.6);
  }

  Chart chart(x, y);
  shade_region(problem, x, y, chart);
  draw_rows(problem, x, y, chart);
  const auto excess = [&](Point p) {
    return objective_at(problem, std::array{p.x, p.y}).total - design.reference.objective;
  };
  chart.segments(contour(x, y, excess), {palette[4], "optimal objective", 1.2});
  chart.line(path, {palette[0], "the circuit's path"});
  chart.dot(path.back(), {palette[0]}, "The circuit's answer");
  chart.dot(optimum, {.colour = palette[1], .label = "reference", .dashed = true}, "The reference");
  return figure("Path", chart.html("The feasible region and the circuit's path"),
                "From power-on to the dot.");
}

}  // namespace lpcircuit::html
