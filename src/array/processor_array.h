// The basic hardware module: one set of elements for each time interval, all in step.
#pragma once

#include <optional>

#include "array/elements.h"
#include "array/fixed_point.h"
#include "engine/run.h"
#include "lpcircuit/control.h"

namespace lpcircuit::array {

struct Iterations {
  int outer, inner;
  double tolerance = 0;  // Either loop ends early below it.
};

// How often each element has fired.
using Firings = std::array<long, 5>;

class ProcessorArray {
 public:
  // Keeps the elements. Without a fixed point it computes in doubles.
  ProcessorArray(const Elements& elements, int intervals, std::optional<FixedPoint> fixed);
  ProcessorArray(const ProcessorArray&) = delete;
  ProcessorArray& operator=(const ProcessorArray&) = delete;

  [[nodiscard]] int intervals() const { return lanes_; }
  [[nodiscard]] const Elements& elements() const { return elements_; }
  [[nodiscard]] const std::optional<FixedPoint>& fixed_point() const { return fixed_; }
  [[nodiscard]] const Firings& firings() const { return firings_; }

  [[nodiscard]] double get(Bus bus, int word, int interval) const {
    return memory_[place(bus, word) + interval];
  }
  void set(Bus bus, int word, int interval, double value);

  void clear_overflow() { fixed_.value().overflowed = false; }

  // Projected Jacobi outside, and dual Jacobi inside, from the present y and lambda. An interval
  // whose inner step is zero has no constraints. Returns whether it has ended early.
  bool solve(const Iterations& iterations, const Deadline& deadline);
  // The sum of the squared defects and steps: how far y is from a solution.
  double residual();
  [[nodiscard]] double largest(Bus bus) const;

 private:
  struct Step {
    Operation operation;
    const double *a, *b;
    double* result;
  };
  struct Program {
    std::vector<double> scratch;
    std::vector<Step> steps;
    std::vector<std::pair<const double*, double*>> writes;
  };

  [[nodiscard]] size_t place(Bus bus, int word) const;
  void load(const Dataflow& flow, Program& program);
  void fire(Element element);
  void run_floating(const Step& step) const;
  void run_fixed(const Step& step);
  [[nodiscard]] int constrained_intervals() const;

  const Elements& elements_;
  int lanes_;
  std::optional<FixedPoint> fixed_;
  std::array<size_t, bus_names.size()> starts_ = {};
  // Each word's intervals lie side by side, between two zeros. A double holds a fixed word exactly.
  std::vector<double> memory_;
  std::array<Program, 5> programs_;
  Firings firings_ = {};
};

// Of these firings, and of as many rounds of the search for a horizon.
ArrayWork work_of(const ProcessorArray& array, const Firings& firings, int searches,
                  const ArraySettings& settings);

}  // namespace lpcircuit::array
