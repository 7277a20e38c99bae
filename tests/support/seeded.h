// Families of random problems, which tests and benchmarks share.
#pragma once

#include <random>
#include <string>

#include "lpcircuit/problem.h"

namespace lpcircuit::test {

// The standard distributions differ between libraries, but the engine does not.
class Dice {
 public:
  explicit Dice(unsigned seed) : engine_(seed) {}

  int whole(int low, int high) { return low + static_cast<int>(engine_() % (high - low + 1)); }
  double real(double low, double high) { return low + (high - low) * whole(0, 1000) / 1000; }
  double coefficient() {
    const double size = real(0.5, 3);
    return whole(0, 1) == 0 ? size : -size;
  }

 private:
  std::mt19937 engine_;
};

// As in section 4.1 of Alamir (2014): 15 free columns and 20 dense inequalities, which the origin
// breaks.
Problem dense_qp(unsigned seed);

// 4 to 10 binary columns, with a feasible point. The seeds run through knapsack, covering and mixed
// rows, a cardinality, and linear and non-convex objectives.
Problem binary_problem(unsigned seed);

// The control file of a clocked plant with 1 to 4 states and 1 or 2 limited inputs, a horizon of 2
// to 6, and a step of 1 ms to 1 s. The seeds run through the three norms. Some plants are unstable,
// and some have a set-point, a limit on a state, or weights or limits on their moves.
std::string clocked_plant(unsigned seed);

// The least objective over the feasible vertices of the cube.
double enumerated_minimum(const Problem& problem);

// Whether x is within `tolerance` of a vertex that meets every row exactly.
bool is_feasible_vertex(const Problem& problem, std::vector<double> x, double tolerance);

}  // namespace lpcircuit::test
