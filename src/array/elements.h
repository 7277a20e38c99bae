// The five processing elements of Lin (1997). docs/reference/array.md derives them.
//
// Interval i holds y = (x, u, s, z): states, inputs, a slack for each state and one for each row of
// input limits. Its constraints are   x[i+1] - x - h f(x, u) + s = 0   and   a'u - z = 0.
// The last interval has h = 0 and no successor, which makes the first of those x = s.
//
// The host describes the cost   weight * (y - target)^2   by words for each entry of y, with m the
// weight or a floor under it:
//   pull = weight / m,   ease = 1 / (2m), or 0 to hold the entry fixed,
//   lower and upper, and give = ease times the cost of a unit past a state's limit.
#pragma once

#include "array/dataflow.h"

namespace lpcircuit::array {

struct Model {
  int states = 0, inputs = 0;
  std::vector<Expression> rates = {};          // f, over one step of the task.
  std::vector<std::vector<double>> rows = {};  // a
  std::vector<bool> limited = {};              // Of the states and inputs.

  [[nodiscard]] int signals() const { return states + inputs; }
  [[nodiscard]] int constraints() const { return states + static_cast<int>(rows.size()); }
  [[nodiscard]] int variables() const { return signals() + constraints(); }
};

// The words of Bus::factors.
enum Factor { interval_length, outer_step, inner_step };

// In the paper's order, PE1 to PE5.
enum Element { linearize, minimize, differentiate, ascend, update };

struct Elements {
  Model model;
  std::array<Dataflow, 5> flows = {};
  std::array<int, bus_names.size()> words = {};  // On each bus.
  // The most constraints that one variable is in. The inner step must be below 2 over this.
  int coupling = 1;
};

Elements build_elements(Model model);

}  // namespace lpcircuit::array
