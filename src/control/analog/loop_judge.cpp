#include "control/analog/loop_judge.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "simulate/remedy_search.h"

namespace lpcircuit {
namespace {

JudgedLoop run_and_judge(const LoopTestbench& testbench, const LoopScorer& scorer,
                         const Circuit& circuit, double accuracy, LoopRun how, Tries tries) {
  // GCC 12 destroys an aggregate's members twice if a later initializer throws.
  JudgedLoop judged;
  constexpr double dear_steps_a_tick = 150;  // About twice what a sound circuit takes.
  const ControlTask& task = scorer.task();
  const double ticks = tries == Tries::while_cheap ? task.duration_seconds / task.step_seconds : 0;
  if (tries != Tries::all) {
    how.stops = [&, checked = size_t{0}](const Trajectory& loop, long steps) mutable {
      return judged.stopped =
                 static_cast<double>(steps) >= dear_steps_a_tick * ticks &&
                 scorer.distance(loop, scorer.digital(),
                                 std::exchange(checked, loop.seconds.size())) > accuracy;
    };
  }
  judged.loop = testbench.run(circuit, how);
  judged.verdict = judged.stopped ? scorer.judge_part(judged.loop, accuracy)
                                  : scorer.judge(judged.loop, accuracy);
  return judged;
}

}  // namespace

OtherStarts::Loop::Loop(Start from, const LoopScorer& usual, const AnalogDesign& analog)
    : start(std::move(from).shortened(steps_from_a_start)),
      scorer(start.task, start.digital, usual),
      testbench(start.task, usual, analog) {}

OtherStarts::OtherStarts(const LoopScorer& scorer, const AnalogDesign& analog, const Starts& starts)
    : engine_(analog.testbench.deck.makeup.runs_natively() ? Engine::native : Engine::ngspice) {
  for (const Start& start : starts) loops_.emplace_back(start, scorer, analog);
}

std::vector<LoopVerdict> OtherStarts::judge(const Circuit& circuit, double accuracy, LoopRun how,
                                            Tries tries) const {
  how.engine = engine_;
  std::vector<LoopVerdict> verdicts;
  for (const Loop& own : loops_) {
    const auto run = [&] {
      return run_and_judge(own.testbench, own.scorer, circuit, accuracy, how, tries).verdict;
    };
    LoopVerdict& verdict = verdicts.emplace_back(
        own.start.is_held ? unless_it_fails(run)
                          : LoopVerdict{.message = "even the digital controller loses the plant"});
    how.deadline.check();  // A lack of time is no fault of the circuit.
    verdict.message = fmt::format("from {}, {}", own.start.words(), verdict.message);
    if (verdict.fails() && tries != Tries::all) break;
  }
  return verdicts;
}

LoopJudge::LoopJudge(const ControlTask& task, const LoopScorer& scorer, const AnalogDesign& analog,
                     const LoopScorer& usual)
    : scorer_(scorer),
      testbench_(task, usual, analog),
      stated_(usual, analog, analog.stated_starts) {}

JudgedLoop LoopJudge::judge(const Circuit& circuit, double accuracy, const LoopRun& how,
                            Tries tries) const {
  JudgedLoop judged = run_and_judge(testbench_, scorer_, circuit, accuracy, how, tries);
  LoopVerdict& verdict = judged.verdict;
  if (!verdict.has_finished() || (verdict.fails() && tries != Tries::all)) return judged;
  judged.starts = stated_.judge(circuit, accuracy, how, tries);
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
