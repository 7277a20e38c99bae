#include "control/analog/loop_study.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <mutex>

#include "chip/chip_netlist.h"
#include "control/analog/chip_loop.h"
#include "control/analog/loop_judge.h"
#include "control/controllers.h"
#include "control/plant/world.h"
#include "simulate/runner.h"
#include "testbench/sampler.h"
#include "yield/remedy.h"
#include "yield/study_driver.h"

namespace lpcircuit {
namespace {

// A sample's values are its distance from the nominal loop, and then these.
constexpr std::array<std::pair<const char*, double LoopScore::*>, 6> stored_scores = {
    {{"distance", &LoopScore::distance},
     {"tracking_error", &LoopScore::tracking_error},
     {"input_violation", &LoopScore::input_violation},
     {"state_violation", &LoopScore::state_violation},
     {"move_violation", &LoopScore::move_violation},
     {"swing", &LoopScore::swing}}};

// Keeps its references, but for the design and the variation.
class LoopSubject : public StudySubject {
 public:
  LoopSubject(const ControlTask& task, const LoopScorer& scorer, const AnalogDesign& analog,
              const Variation& variation, ControlOptions options, const Trajectory& nominal)
      : task_(task),
        scorer_(scorer),
        analog_(analog),
        options_(std::move(options)),
        nominal_(nominal),
        seed_(variation.seed),
        judge_(task, scorer, analog),
        sampler_(exact(), complete(variation, analog.design.options.parts),
                 analog.design.options.parts) {}

  [[nodiscard]] Runner runner() const override {
    return [this, circuit = exact()](long index, Engine engine, Method /*method*/) mutable {
      sampler_.draw(index, circuit);
      return guarded_sample(index, [&] { return run(index, circuit, engine); });
    };
  }

  [[nodiscard]] bool has_shortcut() const override { return false; }

  [[nodiscard]] Judging choose_method(std::vector<std::string>& /*notes*/) const override {
    return {Method::transient};
  }

  // Each round of refinement is a run of its own.
  [[nodiscard]] bool is_too_large_to_audit() const override {
    if (is_chip()) return count_parts(exact()).opamps > most_audited_amplifiers;
    return options_.circuit.refine || count_parts(exact()).opamps * fewest_steps > most_opamp_steps;
  }

  // One of a large chip takes minutes.
  [[nodiscard]] int usual_audits() const override {
    if (!is_chip()) return StudySubject::usual_audits();
    return count_parts(exact()).opamps > most_audited_amplifiers / 2 ? 1 : 2;
  }

  [[nodiscard]] bool can_rerun_in_ngspice() const override { return !is_chip(); }

  // A short audit of a board covers the first steps, where the signals are largest.
  [[nodiscard]] Recheck recheck(const Sample& sample, Engine engine,
                                Method /*method*/) const override {
    if (is_chip() && !options_.full_audits) return recheck_chip(sample);
    const int steps = std::max(most_opamp_steps / count_parts(exact()).opamps, fewest_steps);
    ControlTask part = world_of(sample.index);
    if (!options_.full_audits)
      part.duration_seconds = std::min(task_.duration_seconds, steps * task_.step_seconds);
    const LoopTestbench testbench(part, scorer_, analog_);
    Circuit circuit = exact();
    sampler_.draw(sample.index, circuit);
    Recheck found{.depth = part.duration_seconds < task_.duration_seconds ? AuditDepth::short_audit
                                                                          : AuditDepth::full_audit};
    const auto run_both = [&] {
      const Trajectory native = testbench.run(circuit, Engine::native, deadline());
      const Trajectory arbiter = testbench.run(circuit, engine, deadline());
      return compare(part, sample, native, arbiter, found.difference);
    };
    found.outcome = guarded_sample(sample.index, run_both).outcome;
    return found;
  }

  // It tells apart all that the samples' verdicts depend on.
  [[nodiscard]] std::string id() const {
    std::string text = judge_.testbench().netlist(exact());
    for (const std::vector<double>& values : nominal_.values)
      text += fmt::format("{:.3g}\n", values.empty() ? 0 : std::ranges::max(values));
    for (const Start& start : analog_.stated_starts) text += start.words() + '\n';
    for (const auto& [name, low, high] : task_.world.parameters)
      text += fmt::format("{} {}\n", low, high);
    return circuit_id(
        text + fmt::format("{} {}\n", task_.duration_seconds, options_.circuit.refine.value_or(0)));
  }

  // With its trajectory, if it is among the first and was not resumed from a checkpoint.
  [[nodiscard]] LoopSample take(const Sample& sample) {
    LoopSample own{.outcome = sample.outcome,
                   .fault = sample.fault.value_or(LoopFault::unfinished)};
    if (!sample.settled()) return own;
    own.distance_from_nominal = sample.x[0];
    for (size_t k = 0; k < stored_scores.size(); ++k)
      own.score.*stored_scores[k].second = sample.x[k + 1];
    own.loop = std::move(kept_loops_[sample.index]);
    own.error = sample.relative_objective;
    return own;
  }

 private:
  // ngspice takes about a millisecond for each op-amp and step.
  static constexpr int most_opamp_steps = 1000, fewest_steps = 3;
  static constexpr int most_audited_amplifiers = 400;  // Of a chip.

  [[nodiscard]] bool is_chip() const { return analog_.testbench.deck.makeup.has_twins(); }

  [[nodiscard]] Recheck recheck_chip(const Sample& sample) const {
    Circuit circuit = exact();
    sampler_.draw(sample.index, circuit);
    Recheck found{.depth = AuditDepth::short_audit};
    found.outcome = guarded_sample(sample.index, [&] {
                      const std::optional<TransistorCheck> check =
                          Excerpt(task_, scorer_, analog_, nominal_, Excerpt::Plant::still)
                              .check(circuit, deadline());
                      if (check && check->input_difference > options_.accuracy / 2)
                        found.difference =
                            fmt::format("inputs {:.3g}% apart", 100 * check->input_difference);
                      return Sample{sample.index, check ? sample.outcome : Outcome::crashed};
                    }).outcome;
    return found;
  }

  [[nodiscard]] const Circuit& exact() const { return judge_.testbench().circuit(); }
  [[nodiscard]] Deadline deadline() const {
    return Deadline(options_.timeout_seconds, options_.cancel);
  }

  [[nodiscard]] ControlTask world_of(long index) const {
    return index == exact_parts ? task_ : draw_world(task_, seed_, index);
  }

  // Against the digital loop in the sample's own world.
  [[nodiscard]] JudgedLoop judge(long index, const Circuit& circuit, Engine engine) const {
    if (!world_varies(task_)) return judge_.judge(circuit, engine, options_.accuracy, deadline());
    const Start world = run_world(world_of(index), analog_.horizon->checks());
    if (!world.is_held) return {.verdict = {.fault = LoopFault::design}};
    const LoopScorer scorer(world.task, world.digital);
    return LoopJudge(world.task, scorer, analog_, scorer_)
        .judge(circuit, engine, options_.accuracy, deadline());
  }

  [[nodiscard]] Sample run(long index, const Circuit& circuit, Engine engine) const {
    constexpr long most_kept_loops = 100;
    JudgedLoop judged = judge(index, circuit, engine);
    const LoopVerdict& verdict = judged.verdict;
    Sample sample{.index = index, .outcome = Outcome::unsettled, .fault = verdict.fault};
    if (!verdict.has_finished()) return sample;
    sample.outcome = verdict.fails() ? Outcome::inaccurate : Outcome::optimal;
    sample.objective = verdict.score.tracking_error;
    sample.relative_objective = verdict.error;
    sample.x = {scorer_.distance(judged.loop, nominal_)};
    for (const auto& [name, member] : stored_scores) sample.x.push_back(verdict.score.*member);
    const std::scoped_lock lock(mutex_);
    if (index < most_kept_loops) kept_loops_[index] = std::move(judged.loop);
    return sample;
  }

  // ngspice also gives up where it needs a step too short for it, which shows nothing.
  [[nodiscard]] Sample compare(const ControlTask& part, const Sample& sample,
                               const Trajectory& native, const Trajectory& arbiter,
                               std::string& difference) const {
    if (!is_complete(part, arbiter))
      return {sample.index, is_complete(part, native) ? Outcome::crashed : Outcome::unsettled};
    // A loop that is far off its course amplifies any difference.
    const double off_course = !world_varies(task_) ? scorer_.distance(native, nominal_)
                              : sample.settled()   ? sample.x[1]
                                                   : 0;
    const double bearable = std::max(options_.accuracy, off_course) / 4;
    const double apart = scorer_.distance(native, arbiter);
    if (!is_complete(part, native)) difference = "a loop that only ngspice finishes";
    if (apart > bearable) difference = fmt::format("a distance of {:.3g}%", 100 * apart);
    return {sample.index, sample.outcome};
  }

  const ControlTask& task_;
  const LoopScorer& scorer_;
  AnalogDesign analog_;
  ControlOptions options_;
  const Trajectory& nominal_;
  std::uint64_t seed_;
  LoopJudge judge_;
  Sampler sampler_;
  mutable std::mutex mutex_;
  mutable std::map<long, Trajectory> kept_loops_;
};

}  // namespace

MonteCarloOptions study_options(const ControlOptions& options) {
  return {.samples = options.samples,
          .shard = options.shard,
          .jobs = options.jobs,
          .audit = options.audit,
          .checkpoint = options.checkpoint,
          .progress = options.progress};
}

void run_samples(const ControlTask& task, const LoopScorer& scorer, const AnalogDesign& analog,
                 const ControlOptions& options, ControlResult& result) {
  if (options.samples == 0) return;
  LoopSubject subject(task, scorer, analog, result.variation, options, result.loop);
  Study& study = result.study.emplace(Study{.circuit_id = subject.id(),
                                            .variation = result.variation,
                                            .accuracy = options.accuracy,
                                            .columns = {"distance_from_nominal"},
                                            .is_of_loop = true});
  for (const auto& [name, member] : stored_scores) study.columns.emplace_back(name);
  study.engine = choose_engine(analog.testbench, options.engine, /*many_runs=*/true, study.notes);
  if (result.analog->chip) study.notes.emplace_back(chip_variation_note);
  drive_study(subject, study_options(options), study);
  result.analog->sample_engine = study.engine;
  for (const Sample& sample : study.samples) result.samples.push_back(subject.take(sample));
}

void add_remedies(const ControlTask& task, const Horizon& horizon, const LoopScorer& scorer,
                  const AnalogDesign& analog, const ControlOptions& options, ControlResult& result,
                  const std::function<AnalogDesign(AnalogDesign)>& prepare) {
  if (!result.study) return;
  Study& study = *result.study;
  const auto tests_of = [&](const AnalogDesign& design,
                            const ControlOptions& changed) -> SampleTests {
    return [&, changed, built = prepare(design)](const Variation& variation) -> SampleTest {
      const auto subject =
          std::make_shared<LoopSubject>(task, scorer, built, variation, changed, result.loop);
      return [&study, subject, run = subject->runner()](long index) {
        return run(index, study.engine, Method::transient).outcome == Outcome::optimal;
      };
    };
  };
  const auto redesign = [&](const CompileOptions& circuit) {
    ControlOptions changed = options;
    changed.circuit = circuit;
    changed.accuracy = circuit.accuracy;
    return tests_of(design_controller(task, horizon, result.digital, scorer, changed), changed);
  };
  CompileOptions asked = options.circuit;
  asked.accuracy = options.accuracy;
  asked.chip = analog.design.options.chip;
  const auto cost_of = [&](const CompileOptions& circuit) {
    ControlOptions changed = options;
    changed.circuit = circuit;
    const LoopTestbench other(task, scorer,
                              design_controller(task, horizon, result.digital, scorer, changed));
    const std::vector<double> ticks =
        other
            .run(other.circuit(), Engine::native, Deadline(options.timeout_seconds, options.cancel))
            .tick_settling_seconds;
    return ChipCost{describe_chip(other.deck()).area.total(),
                    ticks.empty() ? std::nullopt : std::optional(std::ranges::max(ticks))};
  };
  add_remedies(study, [&] {
    PoorStudy poor{asked,
                   analog.design.topology,
                   options.variation,
                   options.samples,
                   typical_miss(study),
                   options.jobs,
                   tests_of(analog, options),
                   redesign};
    if (analog.testbench.deck.makeup.has_twins()) poor.cost_of = cost_of;
    return search_remedies(poor);
  });
  result.remedies = study.remedies;
}

}  // namespace lpcircuit
