#include "board/sheets/drawing.h"

#include <numeric>

#include "base/append.h"
#include "base/utf8.h"

namespace lpcircuit::board {
namespace {

// Left to right in rows, each drawing at whole steps of the grid.
class Shelves {
 public:
  explicit Shelves(double width) : width_(width) {}

  [[nodiscard]] bool is_empty() const { return next_.x == 0; }

  // The bottom that the drawing would reach.
  [[nodiscard]] double bottom_with(const Drawing& drawing) const {
    return place_for(drawing).y + drawing.bounds.height();
  }

  void add(const Drawing& drawing) {
    const Point corner = place_for(drawing);
    whole.add(drawing, {corner.x - std::floor(drawing.bounds.low.x),
                        corner.y - std::floor(drawing.bounds.low.y)});
    next_ = {corner.x + std::ceil(drawing.bounds.width()) + gap, corner.y};
  }

  Drawing whole;

 private:
  [[nodiscard]] Point place_for(const Drawing& drawing) const {
    if (is_empty() || next_.x + drawing.bounds.width() <= width_) return next_;
    return {0, std::ceil(whole.bounds.high.y) + gap - 1};
  }

  static constexpr double gap = 2;
  double width_;
  Point next_;
};

Drawing framed(Drawing drawing, const std::string& words) {
  constexpr size_t longest_title = 90;
  constexpr double title_scale = 1.4;
  const std::string title(utf8::shortened(words, longest_title));
  drawing.texts.push_back({title, {0, -1.5}, true});
  const double right = std::max(drawing.bounds.high.x, title_scale * text_width(title));
  drawing.bounds = {{-1, -3}, {std::ceil(right) + 1, std::ceil(drawing.bounds.high.y) + 1}};
  drawing.frames.push_back(drawing.bounds);
  return drawing;
}

// A block that is too high for a sheet goes on in further frames.
std::vector<Drawing> frames_of(const Assembly& assembly, int block, double width, double height) {
  constexpr double frame_height = 5;
  const auto& [title, section] = assembly.blocks[block];
  std::vector<Drawing> frames;
  Shelves shelves(width - 2);
  for (const Drawing& figure : section == Section::matrix ? draw_matrix(assembly, width - 4, height)
                                                          : draw_figures(assembly, block)) {
    if (!shelves.is_empty() && shelves.bottom_with(figure) > height - frame_height)
      frames.push_back(framed(std::exchange(shelves, Shelves(width - 2)).whole, title));
    shelves.add(figure);
  }
  if (!shelves.is_empty()) frames.push_back(framed(std::move(shelves.whole), title));
  return frames;
}

std::vector<int> blocks_by_section(const Assembly& assembly) {
  std::vector<int> order(assembly.blocks.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int block) { return assembly.blocks[block].section; });
  return order;
}

}  // namespace

void Box::include(Point point) {
  low = {std::min(low.x, point.x), std::min(low.y, point.y)};
  high = {std::max(high.x, point.x), std::max(high.y, point.y)};
}

void Drawing::add(const Drawing& other, Point shift) {
  for (const auto& [element, at, mirrored, name_at, value_at, align] : other.symbols)
    symbols.push_back({element, at + shift, mirrored, name_at + shift, value_at + shift, align});
  for (const auto& [from, to] : other.wires) wires.emplace_back(from + shift, to + shift);
  for (const Tag& tag : other.tags) tags.push_back({tag.net, tag.at + shift, tag.leftward});
  for (const Text& text : other.texts)
    texts.push_back({text.words, text.at + shift, text.is_title});
  for (const Box& frame : other.frames) frames.push_back({frame.low + shift, frame.high + shift});
  for (std::vector<Point> line : other.lines) {
    for (Point& point : line) point = point + shift;
    lines.push_back(std::move(line));
  }
  bounds.include(other.bounds.low + shift);
  bounds.include(other.bounds.high + shift);
}

double text_width(std::string_view words) { return 0.48 * static_cast<double>(words.size()); }

Point pin_at(const Placed& placed, const Pin& pin) {
  return placed.at + Point{placed.mirrored ? -pin.at.x : pin.at.x, pin.at.y};
}

std::vector<Point> junctions_of(const Assembly& assembly, const Drawing& drawing) {
  std::map<Point, int> ends;
  for (const auto& [from, to] : drawing.wires) {
    for (const Point end : {from, to}) ++ends[end];
  }
  for (const Placed& placed : drawing.symbols) {
    for (const Pin& pin : assembly.unit_of(assembly.elements[placed.element]).pins)
      ++ends[pin_at(placed, pin)];
  }
  for (const Tag& tag : drawing.tags) ends[tag.at] += assembly.is_power(tag.net) ? 1 : 0;
  std::vector<Point> junctions;
  for (const auto& [point, count] : ends) {
    if (count > 2) junctions.push_back(point);
  }
  return junctions;
}

std::vector<Sheet> draw_sheets(const Assembly& assembly, double width, double height) {
  std::vector<Sheet> sheets;
  Shelves shelves(width);
  for (const int block : blocks_by_section(assembly)) {
    const Section section = assembly.blocks[block].section;
    for (const Drawing& frame : frames_of(assembly, block, width, height)) {
      if (sheets.empty() || sheets.back().section != section ||
          shelves.bottom_with(frame) > height) {
        sheets.push_back(
            {std::string(section_words.at(static_cast<size_t>(section)).name), {}, section});
        shelves = Shelves(width);
      }
      shelves.add(frame);
      sheets.back().drawing = shelves.whole;
    }
  }
  std::map<Section, int> numbers;
  for (Sheet& sheet : sheets) {
    const auto count = std::ranges::count(sheets, sheet.section, &Sheet::section);
    if (count > 1) append(sheet.title, ", {} of {}", ++numbers[sheet.section], count);
  }
  return sheets;
}

Drawing draw_whole(const Assembly& assembly, double width) {
  Shelves shelves(width);
  for (const int block : blocks_by_section(assembly)) {
    for (const Drawing& frame : frames_of(assembly, block, width, HUGE_VAL)) shelves.add(frame);
  }
  return std::move(shelves.whole);
}

}  // namespace lpcircuit::board
