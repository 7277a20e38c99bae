#include "control/analog/loop_judge.h"

#include <fmt/format.h>

#include <algorithm>

#include "simulate/remedy_search.h"

namespace lpcircuit {

OtherStarts::Loop::Loop(Start from, const LoopScorer& usual, const AnalogDesign& analog)
    : start(std::move(from).shortened(steps_from_a_start)),
      scorer(start.task, start.digital, usual),
      testbench(start.task, usual, analog) {}

OtherStarts::OtherStarts(const LoopScorer& scorer, const AnalogDesign& analog, const Starts& starts)
    : engine_(analog.testbench.deck.makeup.runs_natively() ? Engine::native : Engine::ngspice) {
  for (const Start& start : starts) loops_.emplace_back(start, scorer, analog);
}

std::vector<LoopVerdict> OtherStarts::judge(const Circuit& circuit, double accuracy,
                                            const Deadline& deadline, Tries tries) const {
  std::vector<LoopVerdict> verdicts;
  for (const Loop& own : loops_) {
    const auto run = [&] {
      return own.scorer.judge(own.testbench.run(circuit, engine_, deadline), accuracy);
    };
    LoopVerdict& verdict = verdicts.emplace_back(
        own.start.is_held ? unless_it_fails(run)
                          : LoopVerdict{.message = "even the digital controller loses the plant"});
    deadline.check();  // A lack of time is no fault of the circuit.
    verdict.message = fmt::format("from {}, {}", own.start.words(), verdict.message);
    if (verdict.fails() && tries == Tries::until_a_miss) break;
  }
  return verdicts;
}

LoopJudge::LoopJudge(const ControlTask& task, const LoopScorer& scorer, const AnalogDesign& analog,
                     const LoopScorer& usual)
    : scorer_(scorer),
      testbench_(task, usual, analog),
      stated_(usual, analog, analog.stated_starts) {}

JudgedLoop LoopJudge::judge(const Circuit& circuit, Engine engine, double accuracy,
                            const Deadline& deadline, Tries tries) const {
  // GCC 12 destroys an aggregate's members twice if a later initializer throws.
  JudgedLoop judged;
  judged.loop = testbench_.run(circuit, engine, deadline);
  LoopVerdict& verdict = judged.verdict = scorer_.judge(judged.loop, accuracy);
  if (!verdict.has_finished() || (verdict.fails() && tries == Tries::until_a_miss)) return judged;
  judged.starts = stated_.judge(circuit, accuracy, deadline, tries);
  if (judged.starts.empty()) return judged;
  const LoopVerdict& worst = *std::ranges::max_element(judged.starts, {}, &LoopVerdict::error);
  verdict.error = std::max(verdict.error, worst.error);
  if (worst.fault == LoopFault::none) return judged;
  if (verdict.fails()) verdict.message += ". Also, ";
  if (!verdict.fails()) verdict.fault = LoopFault::region;
  verdict.message += fmt::format("the loop misses from {} of {} starts in the stated region: {}",
                                 std::ranges::count_if(judged.starts, &LoopVerdict::fails),
                                 judged.starts.size(), worst.message);
  return judged;
}

}  // namespace lpcircuit
