// A chart in inline SVG.
#pragma once

#include <array>
#include <string_view>

#include "report/html/axis.h"

namespace lpcircuit::html {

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

// On a logarithmic axis, with no bar astride the limit.
Chart yield_chart(const std::vector<double>& errors, const std::string& label, double limit);

Chart spread_chart(const std::vector<double>& values, const std::string& label, double reference);

}  // namespace lpcircuit::html
