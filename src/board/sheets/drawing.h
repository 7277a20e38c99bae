// What a schematic is made of, for KiCad's files and for pictures alike.
#pragma once

#include <array>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "board/assembly/assembly.h"

namespace lpcircuit::board {

enum class Align { left, centre, right };

struct Placed {
  int element;
  Point at;
  bool mirrored;  // Left for right.
  Point name_at, value_at;
  Align align;
};

// A label, or the symbol of a supply.
struct Tag {
  Node net;
  Point at;
  bool leftward;
};

struct Text {
  std::string words;
  Point at;  // Its left end.
  bool is_title = false;
};

struct Box {
  Point low = {HUGE_VAL, HUGE_VAL}, high = {-HUGE_VAL, -HUGE_VAL};

  void include(Point point);
  [[nodiscard]] double width() const { return high.x - low.x; }
  [[nodiscard]] double height() const { return high.y - low.y; }
};

struct Drawing {
  std::vector<Placed> symbols;
  std::vector<std::pair<Point, Point>> wires;
  std::vector<Tag> tags;
  std::vector<Text> texts;
  std::vector<Box> frames;
  std::vector<std::vector<Point>> lines;  // That are no wires.
  Box bounds;

  void add(const Drawing& other, Point shift);
};

double text_width(std::string_view words);
Point pin_at(const Placed& placed, const Pin& pin);

// Where three or more wires and pins meet.
std::vector<Point> junctions_of(const Assembly& assembly, const Drawing& drawing);

// Each amplifier, connector and node of the block, with all that hangs on it.
std::vector<Drawing> draw_figures(const Assembly& assembly, int block);

// The matrix of a dense circuit, in tiles of at most that size.
std::vector<Drawing> draw_matrix(const Assembly& assembly, double width, double height);

struct SectionWords {
  std::string_view name, purpose;
};

// In the order of Section.
inline constexpr std::array<SectionWords, 11> section_words = {{
    {"Connectors", "Each pin, with its scale"},
    {"Sampling", "Holds the plant's signals"},
    {"Live inputs", "Their signs and mixtures"},
    {"Matrix", "One resistor for each gain"},
    {"Rows and bounds", "Amplifiers that keep the limits"},
    {"Columns", "Amplifiers that hold the answer"},
    {"Outputs", "Gives the plant its inputs"},
    {"Power", "Its connector and fuses"},
    {"Voltage reference", "Gives every constant"},
    {"Clock", "Times the switches"},
    {"Chip supplies", "Capacitors and spare units"},
}};

struct Sheet {
  std::string title;
  Drawing drawing;
  Section section;
};

// Framed blocks in rows of that width. Each section has as many sheets of about that height as it
// needs.
std::vector<Sheet> draw_sheets(const Assembly& assembly, double width, double height);

// All blocks in rows of that width.
Drawing draw_whole(const Assembly& assembly, double width);

struct Overview {
  Drawing drawing;
  std::map<size_t, Box> sheets;  // Where each is shown.
};

Overview draw_overview(const Assembly& assembly, const std::vector<Sheet>& sheets,
                       const std::vector<std::string>& statement);

struct Project {
  std::string name;  // A plain word.
  std::string title;
  std::string models;                  // The text of the model library.
  std::string analysis;                // The simulator's directives.
  std::vector<std::string> statement;  // For the root sheet.
};

// In the formats of KiCad 9, with the root sheet first. The same input gives the same bytes.
std::vector<BoardFile> kicad_files(const Assembly& assembly, const Project& project);

}  // namespace lpcircuit::board
