// The root sheet: the problem in words, and a box for each section, joined as the signals flow.
#include <algorithm>
#include <set>

#include "board/sheets/drawing.h"

namespace lpcircuit::board {
namespace {

constexpr double box_width = 18, box_pitch = 22, sheet_pitch = 3, lane_pitch = 1.5;

using Flow = std::pair<Section, Section>;

// A signal comes from an amplifier or a connector, and a summing node from the matrix.
std::set<Flow> flows_of(const Assembly& assembly) {
  std::map<Node, Section> sources;
  std::map<Node, std::set<Section>> users;
  for (const Crossing& cell : assembly.matrix) sources[cell.to] = Section::matrix;
  for (const Element& element : assembly.elements) {
    if (element.block < 0) continue;
    const Section section = assembly.blocks[element.block].section;
    const Unit& unit = assembly.unit_of(element);
    for (size_t pin = 0; pin < unit.pins.size(); ++pin) {
      const Node net = assembly.net_of(element, pin);
      users[net].insert(section);
      if (std::string_view(unit.pins[pin].type) == "output")
        sources[net] = sources[assembly.nets[net].drives.value_or(net)] = section;
    }
  }
  std::set<Flow> flows;
  for (const auto& [net, sections] : users) {
    if (sections.contains(Section::connectors)) sources.try_emplace(net, Section::connectors);
    if (assembly.is_power(net) || !sources.contains(net)) continue;
    const Section from = sources[net];
    for (const Section to : sections) {
      if (to != from && std::max(from, to) < Section::power) flows.emplace(from, to);
    }
  }
  return flows;
}

// Through its corners, with a head at the last.
void add_arrow(const std::vector<Point>& corners, Drawing& drawing) {
  const Point tip = corners.back(), before = corners[corners.size() - 2];
  const double length = 1.25 * std::hypot(tip.x - before.x, tip.y - before.y);
  const Point back = {(before.x - tip.x) / length, (before.y - tip.y) / length};
  drawing.lines.push_back(corners);
  drawing.lines.push_back({tip + back + Point{back.y / 2, -back.x / 2}, tip,
                           tip + back + Point{-back.y / 2, back.x / 2}});
  for (const Point corner : corners) drawing.bounds.include(corner);
}

// Between neighbours they run straight. Any other has a lane of its own above the boxes.
void add_flows(const std::set<Flow>& flows, const std::map<Section, Point>& corners,
               Drawing& drawing) {
  std::map<Section, double> taken;  // Along each box's top.
  double lane = 1;
  for (const auto& [from, to] : flows) {
    if (!corners.contains(from) || !corners.contains(to)) continue;
    const Point start = corners.at(from), end = corners.at(to);
    if (end.x - start.x == box_pitch) {
      add_arrow({start + Point{box_width, 2}, end + Point{0, 2}}, drawing);
    } else if (start.x - end.x == box_pitch) {
      add_arrow({start + Point{0, 4}, end + Point{box_width, 4}}, drawing);
    } else {
      const Point out = start + Point{taken[from] += 2, 0}, in = end + Point{taken[to] += 2, 0};
      const Point up = {0, -(lane += lane_pitch)};
      add_arrow({out, out + up, in + up, in}, drawing);
    }
  }
}

// The sections that carry the signals, or else those that serve them.
Overview row_of_boxes(const Assembly& assembly, const std::vector<Sheet>& sheets, bool serving) {
  Overview row;
  std::map<Section, Point> corners;
  double y = 0;
  for (size_t k = 0; k < sheets.size(); ++k) {
    const Section section = sheets[k].section;
    if ((section >= Section::power) != serving) continue;
    const auto [entry, added] =
        corners.try_emplace(section, Point{box_pitch * static_cast<double>(corners.size()), 0});
    const Point corner = entry->second;
    if (added) {
      const auto [name, purpose] = section_words.at(static_cast<size_t>(section));
      row.drawing.texts.push_back({std::string(name), corner + Point{1, 1.3}, true});
      row.drawing.texts.push_back({std::string(purpose), corner + Point{1, 2.8}});
      row.drawing.frames.push_back({corner, corner});
      y = 4;
    }
    row.sheets[k] = {corner + Point{1, y}, corner + Point{box_width - 1, y + sheet_pitch - 1}};
    y += sheet_pitch;
    row.drawing.frames.back().high = corner + Point{box_width, y};
    for (const Point point : {corner, row.drawing.frames.back().high})
      row.drawing.bounds.include(point);
  }
  if (!serving) add_flows(flows_of(assembly), corners, row.drawing);
  return row;
}

}  // namespace

Overview draw_overview(const Assembly& assembly, const std::vector<Sheet>& sheets,
                       const std::vector<std::string>& statement) {
  Overview whole;
  double y = 0;
  for (const std::string& line : statement) {
    whole.drawing.texts.push_back({line, {0, y}, /*is_title=*/y == 0});
    whole.drawing.bounds.include({text_width(line), y});
    y += y == 0 ? 2 : 1;
  }
  for (const bool serving : {false, true}) {
    const Overview row = row_of_boxes(assembly, sheets, serving);
    if (row.sheets.empty()) continue;
    const Point shift = {0, std::ceil(y + 2 - row.drawing.bounds.low.y)};
    whole.drawing.add(row.drawing, shift);
    for (const auto& [k, box] : row.sheets) whole.sheets[k] = {box.low + shift, box.high + shift};
    y = whole.drawing.bounds.high.y + 1;
  }
  return whole;
}

}  // namespace lpcircuit::board
