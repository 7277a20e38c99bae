// A circuit with converters, and the digital side that runs its rounds.
#pragma once

#include "base/random.h"
#include "refine/digital_side.h"
#include "simulate/verdict.h"

namespace lpcircuit {

// The circuit as the digital side meets it: counts in, and counts out.
class SimulatedConverters {
 public:
  // Keeps the design. `circuit` is a variation of its own. With `quick`, the native engine takes a
  // stable equilibrium in place of a transient. Throws InputError if a converter has been edited
  // away.
  SimulatedConverters(const Design& design, const Circuit& circuit, Engine engine, bool quick);
  // Quick, where `system` models the circuit, and its first round rests near those voltages.
  SimulatedConverters(const Design& design, Circuit circuit, NodalSystem system,
                      std::vector<double> near);

  void write(Converters::Counts sources, Converters::Counts levels, int leak,
             const Deadline& deadline);
  void read(std::span<std::int32_t> counts);

  double seconds = 0;  // Of all waits and conversions.
  // A round looked settled in the simulator, but its point is unstable.
  bool hid_instability = false;
  std::optional<Run> first_run = {};

 private:
  struct Wiring {
    int source = -1, level = -1, leak = -1, adc = -1;  // Parts.
    Random noise{0};
  };

  [[nodiscard]] Stability::Verdict stability();
  [[nodiscard]] double volts_at(size_t probe, double time) const;

  const Design& design_;
  const Deck& deck_;
  Circuit circuit_;
  NodalSystem system_;
  Engine engine_ = Engine::native;
  bool quick_ = true;
  std::vector<double> near_;
  std::vector<Wiring> wiring_;  // By channel.
  Run run_;
  double leak_factor_ = 1;
  int reads_ = 0;  // In this round.
};

class RefinedBoard {
 public:
  RefinedBoard(const Design& design, const Circuit& circuit, Engine engine, bool quick);
  RefinedBoard(const Design& design, SimulatedConverters converters);

  // Both go on from the last answer. The judge sees the signals only after the digital side has.
  Refinement solve(std::span<const double> inputs, double accuracy, const Deadline& deadline,
                   const DigitalSide::Observer& observe = {});
  Verdict solve(std::span<const double> inputs, const Judge& judge, const Deadline& deadline);

  [[nodiscard]] std::vector<double> x() const;
  [[nodiscard]] const SimulatedConverters& converters() const { return converters_; }

 private:
  [[nodiscard]] std::vector<double> read(const std::vector<Meter>& meters,
                                         std::span<const double> signals) const;

  const Design& design_;
  SimulatedConverters converters_;
  DigitalSide digital_;
};

// Why the rounds have missed.
Advice diagnose_rounds(const Design& design, const Judge& judge, const Verdict& verdict,
                       const Deadline& deadline);

}  // namespace lpcircuit
