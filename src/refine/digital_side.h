// The digital side of refinement. It can be given nothing but the equations and the readings.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>

#include "lpcircuit/simulate.h"
#include "refine/equations.h"

namespace lpcircuit {

struct Converters {
  using Counts = std::span<const std::int32_t>;
  std::function<void(Counts sources, Counts levels, int leak)> write;
  std::function<void(std::span<std::int32_t> counts)> read;
};

class DigitalSide {
 public:
  // Keeps the equations.
  DigitalSide(const Equations& equations, int bits);
  ~DigitalSide();

  // Gets each round, and the signals after it.
  using Observer = std::function<void(RefinementRound& round, std::span<const double> signals)>;

  // Goes on from its last answer. The result's time is for the caller to fill in.
  Refinement solve(const Converters& converters, std::span<const double> inputs, double accuracy,
                   int most_rounds, const Observer& observe = {});

  // The variables and then the multipliers, in full scales.
  [[nodiscard]] std::span<const double> signals() const;

 private:
  struct Memory;
  const Equations& equations_;
  std::unique_ptr<Memory> memory_;
};

}  // namespace lpcircuit
