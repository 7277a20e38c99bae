// The same drawing as KiCad gets, as SVG.
#include <fmt/format.h>

#include "board/sheets/drawing.h"
#include "spice/writer.h"

namespace lpcircuit {
namespace {

using namespace board;

constexpr int most_drawn_opamps = 24;
constexpr double pixels = 12;  // For a step of the grid.

std::string line(const std::vector<Point>& points, const char* colour, const char* fill = "none") {
  std::string text = "<polyline points=\"";
  for (const auto& [x, y] : points) text += fmt::format("{:.1f},{:.1f} ", pixels * x, pixels * y);
  return text + fmt::format("\" stroke=\"{}\" fill=\"{}\"/>\n", colour, fill);
}

std::string words(std::string_view text, Point at, Align align, double size = 9.5) {
  constexpr std::array anchors = {"start", "middle", "end"};  // By Align.
  std::string escaped;
  for (const char c : comment_line(text).substr(2))
    escaped += c == '<' ? "&lt;" : c == '&' ? "&amp;" : c == '\n' ? "" : std::string(1, c);
  return fmt::format(
      "<text x=\"{:.1f}\" y=\"{:.1f}\" text-anchor=\"{}\" style=\"font-size:{}px\">{}</text>\n",
      pixels * at.x, pixels * at.y + size / 3, anchors.at(static_cast<size_t>(align)), size,
      escaped);
}

std::string unit_svg(const Unit& unit, Point origin, bool mirrored) {
  const auto moved = [&](Point point) {
    return origin + Point{mirrored ? -point.x : point.x, point.y};
  };
  std::string svg;
  for (auto [points, filled] : unit.strokes) {
    for (Point& point : points) point = moved(point);
    svg += line(points, "#8a1f17", filled ? "#fffbe3" : "none");
  }
  for (const Pin& pin : unit.pins) {
    svg += line({moved(pin.at), moved(pin.at + pin.towards)}, "#8a1f17");
    if (pin.name == "+" || pin.name == "-")
      svg += words(pin.name, moved(pin.at + pin.towards) + Point{0.5, 0}, Align::centre, 12);
  }
  return svg;
}

std::string tag_svg(const Assembly& assembly, const Tag& tag) {
  const std::string& name = assembly.nets[tag.net].label;
  if (!assembly.is_power(tag.net)) {
    return words(name, tag.at + Point{tag.leftward ? -0.3 : 0.3, 0},
                 tag.leftward ? Align::right : Align::left);
  }
  return unit_svg(power_symbol(name).units[0], tag.at, false) +
         (tag.net == ground ? "" : words(name, tag.at + Point{0, -1.5}, Align::centre));
}

}  // namespace

std::string schematic_svg(const Design& design) {
  if (!design.rig || design.counts.opamps + design.counts.comparators > most_drawn_opamps ||
      has_nonlinear_parts(testbench_of(design).deck.circuit))
    return "";
  const Assembly assembly = assemble(design, std::nullopt);
  const Drawing drawing = draw_whole(assembly, 110);
  if (drawing.symbols.empty()) return "";
  std::string svg = fmt::format(
      "<svg viewBox=\"-2 -2 {:.0f} {:.0f}\" role=\"img\" "
      "aria-label=\"The schematic\" font-family=\"sans-serif\">\n",
      pixels * std::max(drawing.bounds.high.x, 90.0) + 4, pixels * drawing.bounds.high.y + 4);
  for (const auto& [low, high] : drawing.frames)
    svg += line({low, {high.x, low.y}, high, {low.x, high.y}, low}, "#d8dee6");
  for (const auto& [from, to] : drawing.wires) svg += line({from, to}, "#1b7a43");
  for (const auto& [x, y] : junctions_of(assembly, drawing)) {
    svg += fmt::format("<circle cx=\"{:.1f}\" cy=\"{:.1f}\" r=\"2.2\" fill=\"#1b7a43\"/>\n",
                       pixels * x, pixels * y);
  }
  for (const Placed& placed : drawing.symbols) {
    const Element& element = assembly.elements[placed.element];
    const Component& component = assembly.components[element.component];
    svg += unit_svg(assembly.unit_of(element), placed.at, placed.mirrored) +
           words(component.reference, placed.name_at, placed.align) +
           words(component.value, placed.value_at, placed.align);
  }
  for (const Tag& tag : drawing.tags) svg += tag_svg(assembly, tag);
  for (const Text& text : drawing.texts)
    svg += words(text.words, text.at, Align::left, text.is_title ? 13 : 9.5);
  return svg + "</svg>\n";
}

}  // namespace lpcircuit
