// The verdict on an analog loop: the nominal one, a sample, a try at a remedy, or a board.
#pragma once

#include <list>

#include "control/analog/loop_testbench.h"

namespace lpcircuit {

// A study's sample that has missed runs on for its figures while that is cheap. A trial does not.
enum class Tries { until_a_miss, while_cheap, all };

// The same circuit with its plant at other starts.
class OtherStarts {
 public:
  // Keeps the scorer.
  OtherStarts(const LoopScorer& scorer, const AnalogDesign& analog, const Starts& starts);

  // One verdict for each start that is tried. Throws TimeoutError.
  [[nodiscard]] std::vector<LoopVerdict> judge(const Circuit& circuit, double accuracy, LoopRun how,
                                               Tries tries) const;

 private:
  struct Loop {
    Loop(Start from, const LoopScorer& usual, const AnalogDesign& analog);
    Loop(const Loop&) = delete;

    Start start;
    LoopScorer scorer;
    LoopTestbench testbench;
  };
  std::list<Loop> loops_;
  Engine engine_;
};

struct JudgedLoop {
  LoopVerdict verdict = {};  // Its score is that of the task's own run.
  Trajectory loop = {};
  std::vector<LoopVerdict> starts = {};  // From those of the stated starts that were tried.
  bool stopped = false;                  // After it had missed. Its score is that up to there.
};

class LoopJudge {
 public:
  // Keeps the task and the scorer.
  LoopJudge(const ControlTask& task, const LoopScorer& scorer, const AnalogDesign& analog)
      : LoopJudge(task, scorer, analog, scorer) {}
  // For another world. `usual` is the scorer that the circuit was designed with.
  LoopJudge(const ControlTask& task, const LoopScorer& scorer, const AnalogDesign& analog,
            const LoopScorer& usual);

  [[nodiscard]] const LoopTestbench& testbench() const { return testbench_; }

  // Runs the task, and then each start in a region that it states. `circuit` may be a variation of
  // the test bench's own. Throws SimulatorError.
  [[nodiscard]] JudgedLoop judge(const Circuit& circuit, double accuracy, const LoopRun& how,
                                 Tries tries) const;

 private:
  const LoopScorer& scorer_;
  LoopTestbench testbench_;
  OtherStarts stated_;
};

}  // namespace lpcircuit
