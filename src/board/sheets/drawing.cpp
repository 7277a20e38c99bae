#include "board/sheets/drawing.h"

#include "base/append.h"
#include "base/utf8.h"

namespace lpcircuit::board {
namespace {

// Left to right in rows of that width, each drawing at whole steps of the grid. One that would
// reach below that height starts a new page.
std::vector<Drawing> paged(const std::vector<Drawing>& drawings, double width, double height) {
  constexpr double gap = 2;
  std::vector<Drawing> pages;
  Point corner;
  for (const Drawing& drawing : drawings) {
    const Box& box = drawing.bounds;
    if (!pages.empty() && corner.x + box.width() > width)
      corner = {0, std::ceil(pages.back().bounds.high.y) + gap - 1};
    if (pages.empty() || corner.y + box.height() > height) {
      pages.emplace_back();
      corner = {};
    }
    pages.back().add(drawing, {corner.x - std::floor(box.low.x), corner.y - std::floor(box.low.y)});
    corner.x += std::ceil(box.width()) + gap;
  }
  return pages;
}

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
std::map<Section, std::vector<Drawing>> frames_of(const Assembly& assembly, double width,
                                                  double height) {
  constexpr double frame_height = 5;
  std::map<Section, std::vector<Drawing>> frames;
  for (int block = 0; block < std::ssize(assembly.blocks); ++block) {
    const auto& [title, section] = assembly.blocks[block];
    const std::vector<Drawing> figures = section == Section::matrix
                                             ? draw_matrix(assembly, width - 4, height)
                                             : draw_figures(assembly, block);
    for (Drawing& page : paged(figures, width - 2, height - frame_height))
      frames[section].push_back(framed(std::move(page), title));
  }
  return frames;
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
  for (const auto& [section, frames] : frames_of(assembly, width, height)) {
    std::vector<Drawing> pages = paged(frames, width, height);
    for (size_t k = 0; k < pages.size(); ++k) {
      std::string title(section_words.at(static_cast<size_t>(section)).name);
      if (pages.size() > 1) append(title, ", {} of {}", k + 1, pages.size());
      sheets.push_back({title, std::move(pages[k]), section});
    }
  }
  return sheets;
}

Drawing draw_whole(const Assembly& assembly, double width) {
  std::vector<Drawing> all;
  for (auto& [section, frames] : frames_of(assembly, width, HUGE_VAL))
    std::ranges::move(frames, std::back_inserter(all));
  return all.empty() ? Drawing() : paged(all, width, HUGE_VAL).front();
}

}  // namespace lpcircuit::board
