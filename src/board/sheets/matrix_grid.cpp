// A dense circuit's resistors as a grid. Each column has the wires of one signal, with both its
// signs. Each row is a summing node, and each cell joins the two through its resistor.
#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "board/sheets/drawing.h"

namespace lpcircuit::board {
namespace {

constexpr double row_height = 5, part_length = 5;

struct GridColumn {
  std::set<Node> wires = {};
  size_t most_parts = 1;  // In one cell.

  [[nodiscard]] double width() const {
    return static_cast<double>(wires.size()) + part_length * static_cast<double>(most_parts) + 1;
  }
};

using Cells = std::vector<const Crossing*>;

std::map<int, GridColumn> columns_of(const Cells& cells) {
  std::map<int, GridColumn> columns;
  for (const Crossing* cell : cells) {
    GridColumn& column = columns[cell->column];
    column.wires.insert(cell->from);
    column.most_parts = std::max(column.most_parts, cell->elements.size());
  }
  return columns;
}

void join(const std::set<Point>& stops, Drawing& drawing) {
  for (auto stop = stops.begin(); std::next(stop) != stops.end(); ++stop)
    drawing.wires.emplace_back(*stop, *std::next(stop));
}

// From `at` to the right. Returns where it ends.
Point draw_cell(const Assembly& assembly, const Crossing& cell, Point at, Drawing& drawing) {
  Node net = cell.from;
  for (const int element : cell.elements) {
    const bool mirrored = assembly.net_of(assembly.elements[element], 0) != net;
    net = assembly.net_of(assembly.elements[element], mirrored ? 0 : 1);
    const Point centre = at + Point{2, 0};
    drawing.symbols.push_back(
        {element, centre, mirrored, centre + Point{0, -1}, centre + Point{0, 1.05}, Align::centre});
    drawing.wires.emplace_back(centre + Point{2, 0}, at + Point{part_length, 0});
    at.x += part_length;
  }
  return at;
}

Drawing draw_tile(const Assembly& assembly, const Cells& cells) {
  Drawing drawing;
  std::map<int, double> starts;  // Of each column's resistors.
  std::map<Node, std::set<Point>> stops;
  double x = 0;
  for (const auto& [id, column] : columns_of(cells)) {
    const double left = x;
    for (const Node net : column.wires) {
      // A label lies along the top, and the first wire's is the highest.
      const Point top = {x, 2 * (x - left - static_cast<double>(column.wires.size())) - 2};
      drawing.tags.push_back({net, top, /*leftward=*/false});
      drawing.bounds.include(top + Point{-1, -1});
      stops[net] = {top};
      ++x;
    }
    starts[id] = x;
    x = left + column.width();
    for (const Node net : column.wires)
      x = std::max(x, std::ceil(stops[net].begin()->x + text_width(assembly.nets[net].label)) + 2);
  }
  std::map<Node, double> rows;
  for (const Crossing* cell : cells) {
    const double y =
        rows.try_emplace(cell->to, row_height * static_cast<double>(rows.size())).first->second;
    const Point tap = {stops[cell->from].begin()->x, y}, start = {starts[cell->column], y};
    drawing.texts.push_back({fmt::format("x {:.4g}", cell->gain), start + Point{0.3, -1.9}});
    if (cell->elements.empty()) {
      drawing.texts.push_back({"at its row", start + Point{0.3, -0.5}});
      continue;
    }
    drawing.wires.emplace_back(tap, start);
    const Point end = draw_cell(assembly, *cell, start, drawing);
    drawing.wires.emplace_back(end, end + Point{0, 2});
    stops[cell->from].insert(tap);
    stops[cell->to].insert(end + Point{0, 2});
  }
  for (const auto& [net, y] : rows) {
    stops[net].insert({x, y + 2});
    drawing.tags.push_back({net, {x, y + 2}, /*leftward=*/false});
    drawing.bounds.include({x + text_width(assembly.nets[net].label) + 2, y + 3});
  }
  std::erase_if(drawing.tags, [&](const Tag& tag) { return stops[tag.net].size() == 1; });
  for (const auto& [net, own] : stops) join(own, drawing);
  return drawing;
}

// Side by side, as many columns as fit.
void draw_band(const Assembly& assembly, const Cells& band, double width,
               std::vector<Drawing>& tiles) {
  Cells taken;
  for (const auto& [id, column] : columns_of(band)) {
    Cells own;
    std::ranges::copy_if(band, std::back_inserter(own),
                         [id = id](const Crossing* cell) { return cell->column == id; });
    Cells more;
    std::ranges::merge(taken, own, std::back_inserter(more));  // In the order of the rows.
    if (!taken.empty() && draw_tile(assembly, more).bounds.width() > width) {
      tiles.push_back(draw_tile(assembly, taken));
      more = own;
    }
    taken = std::move(more);
  }
  tiles.push_back(draw_tile(assembly, taken));
}

}  // namespace

std::vector<Drawing> draw_matrix(const Assembly& assembly, double width, double height) {
  constexpr double head_height = 14;
  const auto most_rows = static_cast<size_t>((height - head_height) / row_height);
  std::vector<Drawing> tiles;
  Cells band;
  std::set<Node> rows;
  for (const Crossing& cell : assembly.matrix) {
    if (!rows.contains(cell.to) && rows.size() == most_rows) {
      draw_band(assembly, std::exchange(band, {}), width, tiles);
      rows.clear();
    }
    rows.insert(cell.to);
    band.push_back(&cell);
  }
  if (!band.empty()) draw_band(assembly, band, width, tiles);
  return tiles;
}

}  // namespace lpcircuit::board
