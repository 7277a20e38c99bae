#include "board/assembly/sections.h"

#include <array>

namespace lpcircuit::board {
namespace {

struct Words {
  std::string_view name, purpose;
};

constexpr std::array<Words, 11> by_section = {{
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

}  // namespace

std::string_view name_of(Section section) {
  return by_section.at(static_cast<size_t>(section)).name;
}

std::string_view purpose_of(Section section) {
  return by_section.at(static_cast<size_t>(section)).purpose;
}

Section section_of(const BlockId& id) {
  using Kind = BlockId::Kind;
  if (id.kind == Kind::reference) return Section::reference;
  if (id.kind == Kind::hold || id.kind == Kind::pin) return Section::sampling;
  if (id.kind == Kind::output || id.kind == Kind::scale) return Section::outputs;
  if (id.kind == Kind::input || id.kind == Kind::mode || id.job == BlockId::Job::live_cost)
    return Section::inputs;
  const bool is_variable = id.kind == Kind::column || id.kind == Kind::lifted;
  return is_variable && id.job != BlockId::Job::helper ? Section::columns : Section::rows;
}

}  // namespace lpcircuit::board
