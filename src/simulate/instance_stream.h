// Instances with their digital answers, and the circuit that solves them in turn.
#pragma once

#include <cstdio>
#include <memory>

#include "problem/live_inputs.h"
#include "simulate/refined_board.h"

namespace lpcircuit {

struct SolvedInstance {
  int line = 0;
  std::vector<double> values = {};  // Of all of the design's live inputs.
  Reference reference = {};         // Without multipliers.
  bool unique = false;
};

// Solved once for all samples and threads, and kept in a temporary file.
class SolvedInstances {
 public:
  // Throws InputError for an input that is not live.
  SolvedInstances(const Design& design, const Instances& instances);

  [[nodiscard]] long count() const { return count_; }
  [[nodiscard]] bool any_solvable() const { return any_solvable_; }
  [[nodiscard]] SolvedInstance at(long index) const;
  [[nodiscard]] const std::vector<InputRange>& ranges() const { return ranges_; }
  [[nodiscard]] std::uint64_t digest() const { return digest_; }  // Of all values.

 private:
  std::vector<InputRange> ranges_;
  size_t columns_;
  long count_ = 0;
  bool any_solvable_ = false;
  std::uint64_t digest_ = 0;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_;
};

// A circuit that stays switched on.
class RunningCircuit {
 public:
  // Keeps the design.
  RunningCircuit(const Design& design, const Accuracy& accuracy);

  // A new sample, switched off: the design's circuit with other values. With `near`, the native
  // engine looks for each equilibrium from there on, and runs a transient only if that is unstable
  // or has a rival.
  void replace(const Circuit& circuit, const std::optional<std::vector<double>>& near = {});

  // At the inputs as they are.
  Verdict solve(const Judge& judge, Engine engine, const Deadline& deadline);
  // Empty for an instance without an optimizer, which the circuit is given all the same.
  std::optional<Verdict> solve(const SolvedInstance& instance, std::span<const InputRange> ranges,
                               Engine engine, const Deadline& deadline);

  // Once it has come to rest: disturbs it there, and lets ngspice take it from that.
  Verdict recover(const Judge& judge, const Deadline& deadline);

  [[nodiscard]] const Run& last_run() const { return run_; }
  // The share of this sample's solutions so far that got a transient because of a rival.
  [[nodiscard]] double rivalled_share() const {
    return solutions_ > 0 ? rivalled_ / solutions_ : 0;
  }

 private:
  void run_transient(Engine engine, const Deadline& deadline);
  RefinedBoard& refined(Engine engine);

  const Design& design_;
  const Deck& deck_;
  Accuracy accuracy_;
  Problem problem_;
  Circuit circuit_;
  NodalSystem system_;
  Run run_;
  std::optional<std::vector<double>> near_;
  double solutions_ = 0, rivalled_ = 0;
  std::optional<RefinedBoard> refined_;  // Made at the first solution.
};

}  // namespace lpcircuit
