// What blocks and parts are for. A netlist stores only their names: see spice/names.h.
#pragma once

#include <array>
#include <string>
#include <string_view>

namespace lpcircuit {

// What a block of parts stands for.
struct BlockId {
  enum class Kind {
    column,
    lifted,  // A variable that lifting has added.
    row,
    definition,  // The row that defines a lifted variable, under that one's index.
    input,
    mode,  // A mixture of the live inputs.
    pin,
    hold,
    output,
    scale,
    cost_drive,  // From here on, they have no index.
    reference,   // A board's voltage reference.
    stray,       // It holds what is no part.
    other,
  };
  static constexpr std::array<std::string_view, 13> prefixes = {
      "x", "y", "r", "d", "in", "m", "pin", "hold", "out", "scale", "cost", "ref", "stray"};
  enum class Bound { none, lower, upper };
  enum class Job { own, readout, live_cost, helper };

  explicit BlockId(std::string name = "") : name(std::move(name)) {}
  explicit BlockId(Kind kind, int index = -1);  // Such as x5 for the column of index 4.

  [[nodiscard]] BlockId at(Bound side) const;  // Such as x5u.
  // A block that serves this one, such as r3s for a slack.
  [[nodiscard]] BlockId helper(std::string_view suffix, Job its_job = Job::helper) const;

  bool operator==(const BlockId&) const = default;

  std::string name;
  Kind kind = Kind::other;
  int index = -1;
  Bound bound = Bound::none;
  Job job = Job::own;
};

// What a part is for, as far as its device does not tell.
enum class Purpose {
  plain,
  rough,          // What only sets the speed, or one of two equal resistors in a ratio.
  load,           // Brings a rectifier's output back.
  damping,        // In series with an integrator's capacitor.
  output_series,  // The resistor from an op-amp's own output, a, to the signal that it drives, b.
  rest_level,     // The DAC that a rectifier's load pulls toward.
  comparator,     // An op-amp without feedback.
  supply,         // A source for one of a chip's rails.
  off_chip,       // A capacitor that is too large for one.
};

// Where a resistor lies among several that stand for one value.
enum class Piece { in_line, tee_shunt, tee_arm };

struct Role {
  // A name is unique among a block's parts of one kind, and has letters, digits and underscores.
  // NOLINTBEGIN(google-explicit-constructor)
  Role(std::string name, Purpose purpose = Purpose::plain)
      : name(std::move(name)), purpose(purpose) {}
  Role(const char* name) : name(name) {}
  // NOLINTEND(google-explicit-constructor)

  static Role feedback();
  static Role gain_from(int block, const BlockId& id, bool inverted = false);
  static Role of_inverter(std::string name, Purpose purpose = Purpose::plain);

  // A further resistor for the same value.
  [[nodiscard]] Role piece_of_it(std::string_view its_suffix, Piece where) const;
  [[nodiscard]] Role second_of_its_pair() const;
  // Another part, which serves this one.
  [[nodiscard]] Role beside(std::string_view its_suffix,
                            Purpose its_purpose = Purpose::plain) const;

  [[nodiscard]] std::string text() const { return name + suffix; }
  [[nodiscard]] bool sets_the_answer() const { return purpose == Purpose::plain; }

  std::string name;
  Purpose purpose = Purpose::plain;
  bool in_inverter = false;  // It helps to give the block's signal its other sign.
  bool is_feedback = false;  // The resistor that a summer's gains are relative to.
  // Of a gain: the block whose signal it takes, and with which sign.
  int from = -1;
  bool is_inverted = false;
  std::string suffix;  // Tells the pieces of one value apart. They share the name.
  Piece piece = Piece::in_line;
  bool is_second_of_pair = false;  // Its end a is the pair's joint.
};

}  // namespace lpcircuit
