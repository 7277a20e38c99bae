// A chart in inline SVG, and its axes.
#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "lpcircuit/problem.h"

namespace lpcircuit::html {

struct Axis {
  enum class Scale { linear, logarithmic };
  std::string label;  // With the unit.
  Scale scale = Scale::linear;
  std::string unit = {};  // If not empty, each tick has it, with an SI prefix.
  double low = infinity, high = -infinity;

  // Ignores a value that the axis cannot show.
  void include(double value);
  // Leaves this share free at both ends, and makes sure that the range is not empty.
  void widen(double margin);

  // From 0 at the low end to 1 at the high one.
  [[nodiscard]] double share_of(double value) const;
  [[nodiscard]] std::vector<std::pair<double, std::string>> ticks() const;
};

struct Point {
  double x, y;
};
using Points = std::vector<Point>;

// Okabe and Ito's colours, which colour-blind readers can tell apart.
inline constexpr std::array<std::string_view, 7> palette = {
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000"};
inline constexpr std::string_view grey = "#7b8794";

struct Pen {
  std::string_view colour;
  std::string label = {};  // For the key. A label is listed once.
  double width = 1.8;
  double opacity = 1;
  bool dashed = false;
};

class Chart {
 public:
  static constexpr double plot_width = 470, plot_height = 260;

  // Both must have been widened.
  Chart(Axis x, Axis y) : x_(std::move(x)), y_(std::move(y)) {}

  // Its size does not grow with points that share a pixel's column.
  void line(const Points& points, const Pen& pen);
  // Separate lines, between the points in pairs.
  void segments(const Points& ends, const Pen& pen);
  void level(double y, const Pen& pen);
  void moment(double x, const Pen& pen);
  // A dashed pen draws a ring. The hint shows under the pointer.
  void dot(Point point, const Pen& pen, std::string_view hint = "");
  void box(Point corner, Point opposite, const Pen& pen);

  // The picture, and its key.
  [[nodiscard]] std::string html(std::string_view description) const;

 private:
  [[nodiscard]] Point pixel(Point point) const;
  void stroke(const std::string& path, const Pen& pen);
  void note(const Pen& pen);
  [[nodiscard]] std::string frame() const;

  Axis x_, y_;
  std::string marks_;
  std::vector<Pen> key_;
};

}  // namespace lpcircuit::html
