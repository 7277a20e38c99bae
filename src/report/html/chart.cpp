#include "report/html/chart.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/ranges.h"
#include "lpcircuit/quantity.h"
#include "report/html/markup.h"

namespace lpcircuit::html {
namespace {

constexpr double left = 74, top = 10, right = 22, bottom = 44;

// Of each run of pixels in one column: the first, the highest, the lowest and the last.
Points thinned(const Points& pixels) {
  Points kept;
  for (auto first = pixels.begin(); first != pixels.end();) {
    const auto end = std::find_if(first, pixels.end(),
                                  [&](const Point& p) { return std::abs(p.x - first->x) >= 1; });
    const auto [lowest, highest] = std::ranges::minmax_element(first, end, {}, &Point::y);
    for (const auto pixel :
         {first, std::min(lowest, highest), std::max(lowest, highest), end - 1}) {
      if (kept.empty() || std::hypot(pixel->x - kept.back().x, pixel->y - kept.back().y) > 0.7)
        kept.push_back(*pixel);
    }
    first = end;
  }
  return kept;
}

}  // namespace

void Axis::include(double value) {
  if (!(std::abs(value) < 1e100) || (scale == Scale::logarithmic && value < 1e-100)) return;
  low = std::min(low, value);
  high = std::max(high, value);
}

void Axis::widen(double margin) {
  if (low > high) low = high = 1;
  if (scale == Scale::logarithmic) {
    // At least two decades have a tick.
    const double factor = std::max(std::pow(high / low, margin), std::sqrt(100 * low / high));
    low /= factor;
    high *= factor;
    return;
  }
  const double size = std::max(std::abs(low), std::abs(high));
  const double room = high - low > 1e-9 * size && size > 1e-30 ? margin * (high - low)
                      : size > 1e-30                           ? size / 10
                                                               : 1;
  low -= room;
  high += room;
}

double Axis::share_of(double value) const {
  if (scale == Scale::linear) return (value - low) / (high - low);
  return std::log(std::max(value, low / 2) / low) / std::log(high / low);
}

std::vector<std::pair<double, std::string>> Axis::ticks() const {
  constexpr double most = 7;
  std::vector<std::pair<double, std::string>> ticks;
  if (scale == Scale::logarithmic) {
    const int stride = static_cast<int>(std::ceil(std::log10(high / low) / most));
    for (int power = stride * static_cast<int>(std::ceil(std::log10(low) / stride));
         std::pow(10, power) <= high; power += stride) {
      const double value = std::pow(10, power);
      ticks.emplace_back(value, !unit.empty()              ? format_quantity(value, unit)
                                : std::abs(power - 1) <= 2 ? fmt::format("{:g}", value)
                                                           : fmt::format("1e{}", power));
    }
    return ticks;
  }
  const double least = (high - low) / most;
  const double decade = std::pow(10, std::floor(std::log10(least)));
  const double step = decade * (least > 5 * decade ? 10 : least > 2 * decade ? 5 : 2);
  for (double k = std::ceil(low / step); k * step <= high; ++k) {
    const double value = k * step + 0.0;
    ticks.emplace_back(value, unit.empty() || value == 0 ? fmt::format("{:.10g}", value)
                                                         : format_quantity(value, unit));
  }
  return ticks;
}

Point Chart::pixel(Point point) const {
  const auto bounded = [](double share) {
    return std::isnan(share) ? 20 : std::clamp(share, -20.0, 20.0);
  };
  return {plot_width * bounded(x_.share_of(point.x)),
          plot_height * (1 - bounded(y_.share_of(point.y)))};
}

void Chart::note(const Pen& pen) {
  if (!pen.label.empty() && std::ranges::count(key_, pen.label, &Pen::label) == 0)
    key_.push_back(pen);
}

void Chart::stroke(const std::string& path, const Pen& pen) {
  if (path.empty()) return;
  note(pen);
  marks_ += fmt::format(R"(<path d="{}" stroke="{}" stroke-width="{}" opacity="{}"{}/>)"
                        "\n",
                        path, pen.colour, pen.width, pen.opacity,
                        pen.dashed ? R"( stroke-dasharray="5 4")" : "");
}

void Chart::line(const Points& points, const Pen& pen) {
  constexpr size_t most_kept = 2000;  // A path that doubles back can still be long.
  const Points pixels = thinned(mapped(points, [&](Point point) { return pixel(point); }));
  std::string path;
  for (size_t k = 0; k < pixels.size(); k += 1 + pixels.size() / most_kept)
    path += fmt::format("{}{:.1f} {:.1f}", path.empty() ? 'M' : 'L', pixels[k].x, pixels[k].y);
  stroke(path, pen);
}

void Chart::segments(const Points& ends, const Pen& pen) {
  std::string path;
  for (size_t k = 0; k < ends.size(); ++k) {
    const Point end = pixel(ends[k]);
    path += fmt::format("{}{:.1f} {:.1f}", k % 2 == 0 ? 'M' : 'L', end.x, end.y);
  }
  stroke(path, pen);
}

void Chart::level(double y, const Pen& pen) {
  if (y >= y_.low && y <= y_.high) segments({{x_.low, y}, {x_.high, y}}, pen);
}

void Chart::moment(double x, const Pen& pen) {
  if (x >= x_.low && x <= x_.high) segments({{x, y_.low}, {x, y_.high}}, pen);
}

void Chart::dot(Point point, const Pen& pen, std::string_view hint) {
  note(pen);
  const Point at = pixel(point);
  marks_ += fmt::format(
      R"(<circle cx="{:.1f}" cy="{:.1f}" r="{}" {}="{}" stroke-width="2" opacity="{}"><title>{}</title></circle>)"
      "\n",
      at.x, at.y, pen.dashed ? 7 : 4, pen.dashed ? "stroke" : "fill", pen.colour, pen.opacity,
      escape(shortened(hint, 100)));
}

void Chart::box(Point corner, Point opposite, const Pen& pen) {
  note(pen);
  const Point a = pixel(corner);
  const Point b = pixel(opposite);
  marks_ += fmt::format(
      R"(<path d="M{0:.1f} {1:.1f}H{2:.1f}V{3:.1f}H{0:.1f}z" fill="{4}" shape-rendering="crispEdges"/>)"
      "\n",
      a.x, a.y, b.x, b.y, pen.colour);
}

std::string Chart::frame() const {
  std::string lines;
  std::string labels;
  for (const auto& [value, text] : x_.ticks()) {
    const double x = left + plot_width * x_.share_of(value);
    lines += fmt::format("M{:.1f} {}v{}", x, top, plot_height);
    labels += fmt::format(R"(<text x="{:.1f}" y="{}" text-anchor="middle">{}</text>)", x,
                          top + plot_height + 16, escape(text));
  }
  for (const auto& [value, text] : y_.ticks()) {
    const double y = top + plot_height * (1 - y_.share_of(value));
    lines += fmt::format("M{} {:.1f}h{}", left, y, plot_width);
    labels += fmt::format(R"(<text x="{}" y="{:.1f}" text-anchor="end">{}</text>)", left - 6, y + 4,
                          escape(text));
  }
  return fmt::format(
      R"svg(<path d="{}" stroke="#e6eaef"/><rect x="{}" y="{}" width="{}" height="{}" fill="none" stroke="#b8c1cc"/>
{}
<text x="{}" y="{}" text-anchor="middle">{}</text><text transform="translate(12 {}) rotate(-90)" text-anchor="middle">{}</text>
)svg",
      lines, left, top, plot_width, plot_height, labels, left + plot_width / 2,
      top + plot_height + 36, escape(shortened(x_.label, 70)), top + plot_height / 2,
      escape(shortened(y_.label, 42)));
}

std::string Chart::html(std::string_view description) const {
  std::string key;
  for (const Pen& pen : key_) {
    key += fmt::format(R"(<span><i{} style="color:{}"></i>{}</span>)",
                       pen.dashed ? R"( class="dashed")" : "", pen.colour,
                       escape(shortened(pen.label, 30)));
  }
  // The inner picture clips the marks.
  return fmt::format(R"(<svg viewBox="0 0 {} {}" role="img" aria-label="{}">
{}<svg x="{}" y="{}" width="{}" height="{}" fill="none" stroke-linejoin="round">
{}</svg></svg>
<div class="key">{}</div>
)",
                     left + plot_width + right, top + plot_height + bottom,
                     escape(shortened(description, 100)), frame(), left, top, plot_width,
                     plot_height, marks_, key);
}

}  // namespace lpcircuit::html
