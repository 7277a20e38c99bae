// The arithmetic of one processing element, as a graph. The model runs it, the Verilog is printed
// from it, and its longest path is the element's delay.
#pragma once

#include <array>
#include <map>
#include <span>
#include <string_view>
#include <vector>

#include "lpcircuit/expression.h"

namespace lpcircuit::array {

// The words that each time interval holds. Elements compute the first seven, and the host sets the
// rest: see elements.h.
enum class Bus {
  y,
  lambda,
  defect,
  jacobian,
  dy,
  slope,
  curvature,
  pull,
  target,
  ease,
  lower,
  upper,
  give,
  factors
};

inline constexpr std::array<std::string_view, 14> bus_names = {
    "y",    "lambda", "defect", "jacobian", "dy",    "slope", "curvature",
    "pull", "target", "ease",   "lower",    "upper", "give",  "factors"};

// Whose word an element reads. Beyond the ends of the horizon, all are zero.
enum class Link { previous = -1, own = 0, next = 1 };

using Wire = int;

struct Operation {
  enum class Kind {
    read,
    constant,
    add,
    subtract,
    multiply,
    divide,
    least,
    greatest,
    power,
    exp,
    log,
    sin,
    cos
  };
  Kind kind;
  Wire a = -1, b = -1;
  double number = 0;  // A constant, or an exponent.
  Bus bus = Bus::y;
  int word = 0;
  Link link = Link::own;

  auto operator<=>(const Operation&) const = default;
};

struct Write {
  Bus bus;
  int word;
  Wire wire;
};

// Constants are folded, and nothing is computed twice.
class Dataflow {
 public:
  Wire read(Bus bus, int word, Link link = Link::own);
  Wire constant(double value);
  Wire add(Wire a, Wire b);
  Wire subtract(Wire a, Wire b);
  Wire multiply(Wire a, Wire b);
  Wire divide(Wire a, Wire b);  // b must be above zero.
  Wire clamp(Wire value, Wire lowest, Wire highest);
  // The sum of a * b over the pairs, as a balanced tree.
  Wire dot(const std::vector<std::pair<Wire, Wire>>& pairs);
  Wire evaluate(const Expression& expression, std::span<const Wire> variables);
  void write(Bus bus, int word, Wire wire) { writes_.push_back({bus, word, wire}); }

  [[nodiscard]] bool is_constant(Wire wire) const {
    return operations_[wire].kind == Operation::Kind::constant;
  }
  // Operands first.
  [[nodiscard]] const std::vector<Operation>& operations() const { return operations_; }
  [[nodiscard]] const std::vector<Write>& writes() const { return writes_; }

 private:
  using Combine = Wire (Dataflow::*)(Wire, Wire);

  [[nodiscard]] bool is(Wire wire, double value) const {
    return is_constant(wire) && operations_[wire].number == value;
  }
  Wire place(const Operation& operation);
  Wire tree(std::span<const Wire> wires, Combine combine);

  std::vector<Operation> operations_;
  std::map<Operation, Wire> placed_;
  std::vector<Write> writes_;
};

}  // namespace lpcircuit::array
