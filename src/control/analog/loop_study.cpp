#include "control/analog/loop_study.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <mutex>

#include "base/stage.h"
#include "chip/chip_netlist.h"
#include "control/analog/loop_judge.h"
#include "control/controllers.h"
#include "control/plant/world.h"
#include "simulate/remedy_search.h"
#include "simulate/runner.h"
#include "testbench/sampler.h"
#include "yield/remedy.h"
#include "yield/study_driver.h"

namespace lpcircuit {
namespace {

constexpr long confirming_samples = 2;  // Of a study or a trial, which get transients too.

// A sample's values are its distance from the nominal loop, and then these.
constexpr std::array<std::pair<const char*, double LoopScore::*>, 6> stored_scores = {
    {{"distance", &LoopScore::distance},
     {"tracking_error", &LoopScore::tracking_error},
     {"input_violation", &LoopScore::input_violation},
     {"state_violation", &LoopScore::state_violation},
     {"move_violation", &LoopScore::move_violation},
     {"swing", &LoopScore::swing}}};

LoopScore score_of(const Sample& sample) {
  LoopScore score;
  for (size_t k = 0; k < stored_scores.size(); ++k)
    score.*stored_scores[k].second = sample.x[k + 1];
  return score;
}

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

  [[nodiscard]] Runner runner() const override { return runner(Tries::while_cheap); }

  [[nodiscard]] Runner runner(Tries tries) const {
    return [this, tries, circuit = exact(), system = std::optional<NodalSystem>()](
               long index, Engine engine, Method method) mutable {
      sampler_.draw(index, circuit);
      const LoopRun how{engine, deadline(), method, {}, &system};
      return guarded_sample(index, [&] { return run(index, circuit, how, tries); });
    };
  }

  [[nodiscard]] bool has_shortcut() const override {
    const std::optional<ClockedWiring>& wiring = judge_.testbench().wiring();
    return wiring && !is_delayed_a_step(task_) &&
           slowest_tick(nominal_).value_or(infinity) <=
               most_settling_share * wiring->timing.delay_seconds;
  }

  [[nodiscard]] Judging choose_method(std::vector<std::string>& notes) const override {
    if (!has_shortcut() || options_.transients) return {Method::transient};
    const long boards = std::min(confirming_samples, options_.samples);
    Stage stage("confirming the shortcut", boards);
    return confirm_shortcut(0, boards, options_.jobs, notes, [&]() -> Confirmation {
      return [&](long index) {
        std::optional<std::string> found = contradiction(index);
        stage.advance();
        return found;
      };
    });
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
  [[nodiscard]] Recheck recheck(const Sample& sample, Engine engine, Method method) const override {
    if (engine == Engine::native) {
      const std::optional<std::string> found = contradiction(sample.index);
      return found ? Recheck{sample.outcome, *found} : Recheck();
    }
    if (is_chip() && !options_.full_audits) return recheck_chip(sample);
    const int steps = std::max(most_opamp_steps / count_parts(exact()).opamps, fewest_steps);
    ControlTask part = world_of(sample.index);
    if (!options_.full_audits)
      part.duration_seconds = std::min(task_.duration_seconds, steps * task_.step_seconds);
    const LoopTestbench testbench(part, scorer_, analog_);
    const Circuit circuit = drawn(sample.index);
    Recheck found{.depth = part.duration_seconds < task_.duration_seconds ? AuditDepth::short_audit
                                                                          : AuditDepth::full_audit};
    const auto run_both = [&] {
      const Trajectory native = testbench.run(circuit, {Engine::native, deadline(), method});
      const Trajectory arbiter = testbench.run(circuit, {engine, deadline()});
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

  [[nodiscard]] long stopped_samples() const { return stopped_samples_; }

  // With its trajectory, if it is among the first and was not resumed from a checkpoint.
  [[nodiscard]] LoopSample take(const Sample& sample) {
    LoopSample own{.outcome = sample.outcome,
                   .fault = sample.fault.value_or(LoopFault::unfinished)};
    if (!sample.settled()) return own;
    own.distance_from_nominal = sample.x[0];
    own.score = score_of(sample);
    own.loop = std::move(kept_loops_[sample.index]);
    own.error = sample.relative_objective;
    return own;
  }

 private:
  // ngspice takes about a millisecond for each op-amp and step.
  static constexpr int most_opamp_steps = 1000, fewest_steps = 3;
  static constexpr int most_audited_amplifiers = 400;  // Of a chip.
  // Of the delay. What is left of a tick at the delay is then about the square of 1%.
  static constexpr double most_settling_share = 0.5;
  // Of the accuracy: how far the shortcut's loop may be from that of transients.
  static constexpr double most_shortcut_error = 0.15;

  [[nodiscard]] bool is_chip() const { return analog_.testbench.deck.makeup.has_twins(); }

  [[nodiscard]] Recheck recheck_chip(const Sample& sample) const {
    const Circuit circuit = drawn(sample.index);
    Recheck found{.depth = AuditDepth::short_audit};
    const auto run_excerpt = [&] {
      const Excerpt excerpt(task_, scorer_, analog_, nominal_, Excerpt::Plant::still);
      const std::optional<TransistorCheck> check = excerpt.check(circuit, deadline());
      if (check && check->input_difference > options_.accuracy / 2)
        found.difference = fmt::format("inputs {:.3g}% apart", 100 * check->input_difference);
      return Sample{sample.index, check ? sample.outcome : Outcome::crashed};
    };
    found.outcome = guarded_sample(sample.index, run_excerpt).outcome;
    return found;
  }

  [[nodiscard]] const Circuit& exact() const { return judge_.testbench().circuit(); }
  [[nodiscard]] Deadline deadline() const {
    return Deadline(options_.timeout_seconds, options_.cancel);
  }

  [[nodiscard]] Circuit drawn(long index) const {
    Circuit circuit = exact();
    sampler_.draw(index, circuit);
    return circuit;
  }

  [[nodiscard]] ControlTask world_of(long index) const {
    return index == exact_parts ? task_ : draw_world(task_, seed_, index);
  }

  // Against the digital loop in the sample's own world.
  [[nodiscard]] JudgedLoop judge(long index, const Circuit& circuit, const LoopRun& how,
                                 Tries tries) const {
    if (!world_varies(task_)) return judge_.judge(circuit, options_.accuracy, how, tries);
    const Start world = run_world(world_of(index), analog_.horizon->checks());
    if (!world.is_held) return {.verdict = {.fault = LoopFault::design}};
    const LoopScorer scorer(world.task, world.digital);
    return LoopJudge(world.task, scorer, analog_, scorer_)
        .judge(circuit, options_.accuracy, how, tries);
  }

  // How a sample's loop of equilibria differs from that of transients, or "". Empty if a run fails.
  [[nodiscard]] std::optional<std::string> contradiction(long index) const {
    return unless_it_fails([&] { return std::optional(compare_methods(index)); });
  }

  [[nodiscard]] std::string compare_methods(long index) const {
    const Circuit circuit = drawn(index);
    const auto [quick, full] =
        std::pair(judge(index, circuit, {Engine::native, deadline(), Method::equilibrium},
                        Tries::while_cheap),
                  judge(index, circuit, {Engine::native, deadline()}, Tries::while_cheap));
    if (quick.verdict.has_finished() != full.verdict.has_finished()) return "only one finishes";
    if (!full.verdict.has_finished()) return "";
    const double apart = std::max(scorer_.distance(quick.loop, full.loop),
                                  std::abs(quick.verdict.error - full.verdict.error));
    const bool agree =
        apart <= most_shortcut_error * std::max(options_.accuracy, full.verdict.error);
    return agree ? "" : fmt::format("a distance of {:.3g}%", 100 * apart);
  }

  [[nodiscard]] Sample run(long index, const Circuit& circuit, LoopRun how, Tries tries) const {
    constexpr long most_kept_loops = 100;
    JudgedLoop judged = judge(index, circuit, how, tries);
    // A close call gets transients.
    if (how.method == Method::equilibrium && !judged.stopped &&
        std::abs(judged.verdict.error / options_.accuracy - 1) < most_shortcut_error) {
      how.method = Method::transient;
      judged = judge(index, circuit, how, tries);
    }
    if (judged.stopped) ++stopped_samples_;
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
    const bool varies = world_varies(task_);
    const Trajectory digital =
        varies ? run_world(part, analog_.horizon->checks()).digital : scorer_.digital();
    // A loop that is far off its course amplifies any difference.
    const double off_course = scorer_.distance(native, varies ? digital : nominal_);
    const double apart = scorer_.distance(native, arbiter);
    if (!is_complete(part, native)) {
      // Otherwise the sample fails in both engines, if in two ways.
      if (scorer_.distance(arbiter, digital) <= options_.accuracy)
        difference = "a loop that only ngspice finishes";
    } else if (apart > std::max(options_.accuracy, off_course) / 4) {
      difference = fmt::format("a distance of {:.3g}%", 100 * apart);
    }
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
  mutable std::atomic<long> stopped_samples_ = 0;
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

void run_samples(const LoopSetup& loop, const AnalogDesign& analog, ControlResult& result) {
  if (loop.options.samples == 0) return;
  LoopSubject subject(loop.task, loop.scorer, analog, result.variation, loop.options, result.loop);
  Study& study = result.study.emplace(Study{.circuit_id = subject.id(),
                                            .variation = result.variation,
                                            .accuracy = loop.options.accuracy,
                                            .columns = {"distance_from_nominal"},
                                            .is_of_loop = true});
  for (const auto& [name, member] : stored_scores) study.columns.emplace_back(name);
  study.engine =
      choose_engine(analog.testbench, loop.options.engine, /*many_runs=*/true, study.notes);
  if (result.analog->chip) study.notes.emplace_back(chip_variation_note);
  drive_study(subject, study_options(loop.options), study);
  if (const long stopped = subject.stopped_samples(); stopped > 0) {
    study.notes.push_back(fmt::format(
        "{} of the samples were slow to simulate and were stopped once they had failed, so their "
        "errors are lower bounds",
        stopped));
  }
  result.analog->sample_engine = study.engine;
  for (const Sample& sample : study.samples) result.samples.push_back(subject.take(sample));
}

void add_remedies(const LoopSetup& loop, const AnalogDesign& analog, ControlResult& result,
                  const std::function<AnalogDesign(AnalogDesign)>& prepare) {
  const ControlOptions& options = loop.options;
  if (!result.study) return;
  Study& study = *result.study;
  const auto tests_of = [&](const AnalogDesign& design,
                            const ControlOptions& changed) -> SampleTests {
    return [&, changed, built = prepare(design)](const Variation& variation) -> SampleTest {
      const auto subject = std::make_shared<LoopSubject>(loop.task, loop.scorer, built, variation,
                                                         changed, result.loop);
      // The last samples confirm the shortcut.
      return [&, subject, run = subject->runner(Tries::until_a_miss)](long index) {
        const bool confirms =
            index >= std::min(options.samples, most_tried_samples) - confirming_samples;
        const bool is_quick =
            study.judging.method == Method::equilibrium && subject->has_shortcut() && !confirms;
        return run(index, study.engine, is_quick ? Method::equilibrium : Method::transient)
                   .outcome == Outcome::optimal;
      };
    };
  };
  const auto redesign = [&](const CompileOptions& circuit) {
    ControlOptions changed = options;
    changed.circuit = circuit;
    changed.accuracy = circuit.accuracy;
    return tests_of(loop.design(changed), changed);
  };
  CompileOptions asked = options.circuit;
  asked.accuracy = options.accuracy;
  asked.chip = analog.design.options.chip;
  const auto cost_of = [&](const CompileOptions& circuit) {
    ControlOptions changed = options;
    changed.circuit = circuit;
    const LoopTestbench other(loop.task, loop.scorer, loop.design(changed));
    const LoopRun how{Engine::native, Deadline(options.timeout_seconds, options.cancel)};
    const Trajectory run = other.run(other.circuit(), how);
    return ChipCost{describe_chip(other.deck()).area.total(), slowest_tick(run)};
  };
  add_remedies(study, [&] {
    PoorStudy poor{asked,        analog.design.topology,    options.variation, study,
                   options.jobs, tests_of(analog, options), redesign};
    if (analog.testbench.deck.makeup.has_twins()) poor.cost_of = cost_of;
    return search_remedies(poor);
  });
  result.remedies = study.remedies;
}

}  // namespace lpcircuit
