#include "yield/remedy.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>

#include "base/parallel.h"
#include "base/stage.h"
#include "compile/hardware.h"
#include "lpcircuit/quantity.h"
#include "parts/catalogue.h"
#include "simulate/circuit_changes.h"
#include "yield/sample_runner.h"

namespace lpcircuit {
namespace {

constexpr double loosest_accuracy = 0.5;
// Past that, the try would take far longer than the study.
constexpr int most_refined_opamps = 1000;

// The grades from `loosest` down that are better than the given one.
Changes<Variation> to_tighter_resistors(const Change<Variation>& given, double loosest) {
  Changes<Variation> changes;
  for (const double grade : resistor_grades) {
    if (grade > std::max(loosest, resistor_grades.back()) ||
        grade >= *given.settings.resistor_tolerance)
      continue;
    if (given.settings.distribution == Distribution::marked && !is_sold_tolerance(grade)) continue;
    changes.push_back(
        {given.settings, fmt::format("--resistor-tolerance {:g}%{}", 100 * grade, given.advice)});
    changes.back().settings.resistor_tolerance = grade;
  }
  return changes;
}

// Resistors of `loosest` or better, and smaller offsets if those alone will not do.
Changes<Variation> to_tighter_parts(const Variation& given, double loosest, bool offset_is_free) {
  Changes<Variation> changes = to_tighter_resistors({given}, loosest);
  const double offset = std::max(*given.opamp_offset_volts, *given.comparator_offset_volts);
  for (int decades = 1; decades <= 3 && offset > 0 && offset_is_free; ++decades) {
    const double volts = offset / std::pow(10, decades);
    Variation trimmed = given;
    trimmed.opamp_offset_volts = trimmed.comparator_offset_volts = volts;
    const std::string option = fmt::format("--offset {:g}uV", 1e6 * volts);
    changes.push_back({trimmed, option});
    changes = changes + to_tighter_resistors({trimmed, " " + option}, 1);
  }
  return changes;
}

// The same rough parts, with converters or with more rounds.
CircuitChange to_refinement(CompileOptions options, Distribution distribution) {
  // A board with converters takes plain resistors.
  if (distribution == Distribution::marked) options.parts.resistor_tolerance = plain_tolerance;
  const bool other_family =
      options.topology != Topology::automatic && options.topology != Topology::primal_dual;
  options.topology = Topology::primal_dual;
  options.refine = options.refine ? 4 * *options.refine : 60;
  return {options, fmt::format("{}--refine {}", other_family ? "--topology primal-dual " : "",
                               *options.refine)};
}

CircuitChanges to_looser_accuracies(CompileOptions options, double error) {
  CircuitChanges changes;
  options.accuracy = std::max(options.accuracy, error);
  while (changes.size() < 5 && error > 0) {
    options.accuracy = round_figure_above(options.accuracy);
    if (options.accuracy > loosest_accuracy) break;
    changes.push_back({options, fmt::format("--accuracy {:g}%", 100 * options.accuracy)});
  }
  return changes;
}

// Each step halves the resistors' variance, or the offset that the trim leaves.
CircuitChanges to_better_matching(const CompileOptions& given) {
  constexpr std::array<std::pair<double, int>, 7> steps = {
      {{1, 2}, {1.4, 0}, {2, 0}, {2, 1}, {3, 0}, {4, 0}, {6, 1}}};
  const double width = given.chip.resistor_width_metres.value();
  CircuitChanges changes;
  for (const auto& [widening, more_bits] : steps) {
    CircuitChange change = {given};
    ChipOptions& chip = change.settings.chip;
    std::vector<std::string> words;
    if (widening > 1) {
      const std::string microns = fmt::format("{:.3g}um", 1e6 * widening * width);
      chip.resistor_width_metres = parse_quantity(microns, "m");
      words.push_back("--resistor-width " + microns);
    }
    chip.trim_bits = std::min(chip.trim_bits + more_bits, 10);
    if (chip.trim_bits > given.chip.trim_bits)
      words.push_back(fmt::format("--trim-bits {}", chip.trim_bits));
    change.advice = fmt::to_string(fmt::join(words, " "));
    if (!words.empty()) changes.push_back(std::move(change));
  }
  return changes;
}

// Judges changes by the first samples of a study.
class SampleTrials {
 public:
  // Other parts scale the same draws, so the study's worst samples are the likeliest to fail.
  SampleTrials(const PoorStudy& study, double typical_miss)
      : study_(study),
        typical_miss_(typical_miss),
        order_(std::min(study.found.planned, most_tried_samples)) {
    std::vector<double> errors(order_.size());
    for (const Sample& sample : study.found.samples) {
      if (sample.index < std::ssize(errors))
        errors[sample.index] = sample.settled() ? sample.error() : infinity;
    }
    std::iota(order_.begin(), order_.end(), 0);
    std::ranges::stable_sort(order_, std::greater(), [&](long index) { return errors[index]; });
  }

  [[nodiscard]] std::optional<Remedy> other_circuit(const CircuitChanges& changes) const {
    return find_remedy(changes, [&](const CircuitChange& change) -> std::optional<Remedy> {
      const SampleTests tests = redesign(change.settings);
      if (!tests) return std::nullopt;
      if (auto remedy = try_out(tests, study_.variation, change.advice)) return remedy;
      return tighter_parts(tests, change.settings, 0.99, change.advice + " ");
    });
  }

  // Up to the first change that no circuit can be designed for.
  [[nodiscard]] std::optional<Remedy> same_parts(const CircuitChanges& changes) const {
    bool refused = false;
    return find_remedy(changes, [&](const CircuitChange& change) {
      const SampleTests tests = refused ? SampleTests() : redesign(change.settings);
      refused = !tests;
      return tests ? try_out(tests, study_.variation, change.advice) : std::nullopt;
    });
  }

  [[nodiscard]] std::optional<Remedy> better_chip() const {
    return find_remedy(to_better_matching(study_.circuit), [&](const CircuitChange& change) {
      std::optional<Remedy> remedy = same_parts({change});
      if (!remedy) return remedy;
      const ChipCost given = study_.cost_of(study_.circuit), own = study_.cost_of(change.settings);
      remedy->area_ratio = own.square_metres / given.square_metres;
      if (own.settling_seconds && given.settling_seconds > 0)
        remedy->time_ratio = *own.settling_seconds / *given.settling_seconds;
      return remedy;
    });
  }

  // The resistors' tolerance shrinks to `share` of the given one, or less. `head` starts the
  // advice.
  [[nodiscard]] std::optional<Remedy> tighter_parts(const SampleTests& tests,
                                                    const CompileOptions& circuit, double share,
                                                    const std::string& head = "") const {
    const Variation given = complete(study_.variation, circuit.parts);
    // Samples that do not settle are dear, and exact parts tell at once whether any grade would do.
    if (typical_miss_ == 0) {
      Variation exact = given;
      exact.resistor_tolerance = exact.opamp_offset_volts = exact.comparator_offset_volts = 0;
      if (!tests(exact)(0)) return std::nullopt;
    }
    return find_remedy(
        to_tighter_parts(given, share * *given.resistor_tolerance, !has_fixed_figures(circuit)),
        [&](const Change<Variation>& change) {
          return try_out(tests, change.settings, head + change.advice);
        });
  }

 private:
  [[nodiscard]] SampleTests redesign(const CompileOptions& circuit) const {
    return unless_it_fails([&] { return study_.redesign(circuit); });
  }

  // Stops as soon as too many samples have failed, so that most tries cost little.
  [[nodiscard]] std::optional<Remedy> try_out(const SampleTests& tests, const Variation& variation,
                                              const std::string& advice) const {
    const long samples = std::ssize(order_);
    const long allowed = samples / most_tried_samples;
    std::atomic<long> failed = 0;
    Stage stage("trying " + advice, samples);
    run_parallel(samples, study_.jobs, [&]() -> Task {
      return [&, test = tests(variation)](long k) {
        if (failed <= allowed && !test(order_[k])) ++failed;
        stage.advance();
      };
    });
    if (failed > allowed) return std::nullopt;
    return Remedy{advice, samples - failed, samples};
  }

  const PoorStudy& study_;
  double typical_miss_;
  std::vector<long> order_;
};

SampleTests tests_of(Design design, const Study& study, MonteCarloOptions options,
                     double accuracy) {
  if (std::optional<Design> warm = chip_for_study(design, study.variation)) design = *warm;
  const long samples = study.planned;
  const bool distrusted = study.judging.refuted || options.transients;
  options.simulate.accuracy = accuracy;
  const Engine engine = engine_for_study(design);
  return [=, design = std::move(design)](const Variation& variation) -> SampleTest {
    const auto setup =
        std::make_shared<SampleSetup>(design, complete(variation, design.options.parts), options);
    const bool has_shortcut = engine == Engine::native && setup->nominal_point;
    return [=, runner = std::make_shared<SampleRunner>(*setup)](long index) {
      const auto passes = [&](Method method) {
        return runner->run(index, engine, method).outcome == Outcome::optimal;
      };
      // The last samples confirm the shortcut.
      const bool confirms =
          distrusted || index >= std::min(samples, most_tried_samples) - setup->confirming_samples;
      return passes(Method::equilibrium) &&
             (!has_shortcut || !confirms || passes(Method::transient));
    };
  };
}

bool is_poor(const Study& study) {
  return !study.samples.empty() && statistics(study).yield.share < good_yield;
}

}  // namespace

double typical_miss(const Study& study) {
  std::vector<double> errors;
  for (const Sample& sample : study.samples) {
    if (sample.fault == LoopFault::swing) return 0;
    if (sample.settled()) errors.push_back(sample.error());
  }
  return spread_of(std::move(errors)).p95;
}

void add_remedies(Study& study, const std::function<std::vector<Remedy>()>& search) {
  if (study.interrupted || study.shard.index > 0 || !is_poor(study)) return;
  const Yield yield = statistics(study).yield;
  announce(fmt::format("the yield is {:.3g}% of {} samples; looking for remedies",
                       100 * yield.share, yield.samples));
  const Stage stage("looking for remedies");
  try {
    study.remedies = search();
  } catch (const Cancelled&) {
    study.notes.emplace_back("the search for a remedy was interrupted");
  }
}

double round_figure_above(double value) {
  const double decade = std::pow(10, std::floor(std::log10(value) + 1e-9));
  for (const double figure : {2, 5}) {
    if (figure * decade > value * (1 + 1e-9)) return figure * decade;
  }
  return 10 * decade;
}

std::vector<Remedy> search_remedies(const PoorStudy& study) {
  const CompileOptions& asked = study.circuit;
  const double error = typical_miss(study.found);
  const SampleTrials trials(study, error);
  const auto better_parts = [&] {
    // To first order, the error is in proportion to the parts' spread.
    const double share = std::min(asked.accuracy / error, 0.99);
    if (auto remedy = trials.tighter_parts(study.tests, asked, share)) return remedy;
    const auto low_offset = [](const PartSet& parts) { return -parts.opamp_offset_volts; };
    return trials.other_circuit(to_chips(asked, other_chips(asked), low_offset));
  };
  std::vector<std::function<std::optional<Remedy>()>> searches = {
      [&] { return trials.other_circuit(to_primal_dual(asked, study.topology)); },
      [&] { return trials.same_parts({to_refinement(asked, study.variation.distribution)}); },
      better_parts};
  if (study.cost_of) searches = {[&] { return trials.better_chip(); }};
  searches.emplace_back([&] { return trials.same_parts(to_looser_accuracies(asked, error)); });
  // Compiling takes one core, so the searches go side by side, unless the jobs are limited.
  std::vector<std::optional<Remedy>> found(searches.size());
  run_parallel(std::ssize(searches), study.jobs == 0 ? 0 : 1,
               [&]() -> Task { return [&](long k) { found[k] = searches[k](); }; });
  std::vector<Remedy> remedies;
  for (const std::optional<Remedy>& remedy : found) {
    if (remedy) remedies.push_back(*remedy);
  }
  return remedies;
}

std::vector<Remedy> find_remedies(const Design& design, const Study& study,
                                  const MonteCarloOptions& options) {
  return find_remedies(design, study, options, std::identity());
}

std::vector<Remedy> find_remedies(const Design& design, const Study& study,
                                  const MonteCarloOptions& options,
                                  const std::function<Design(Design)>& build) {
  if (!design.rig || !is_poor(study)) return {};
  CompileOptions asked = design.options;
  asked.accuracy = study.accuracy;
  const auto tests = [&](Design own, double accuracy) {
    return own.rig ? tests_of(build(std::move(own)), study, options, accuracy) : SampleTests();
  };
  const auto redesign = [&](const CompileOptions& circuit) -> SampleTests {
    // A loaded netlist is the same circuit at any accuracy, and compiling would undo its edits.
    const bool same = circuit.topology == asked.topology &&
                      circuit.parts.name == asked.parts.name && circuit.refine == asked.refine &&
                      circuit.chip == asked.chip;
    if (same && !design.prediction) return tests(design, circuit.accuracy);
    if (testbench_of(design).edited) return {};
    if (circuit.refine && design.counts.opamps > most_refined_opamps) return {};
    return tests(compile(design.problem, circuit), circuit.accuracy);
  };
  PoorStudy poor{asked,   design.topology, options.variation,
                 study,   options.jobs,    tests(design, study.accuracy),
                 redesign};
  if (design.chip) {
    poor.cost_of = [&](const CompileOptions& circuit) {
      const Design other = compile(design.problem, circuit);
      return ChipCost{other.chip.value().area.total(),
                      other.prediction.value_or(Prediction()).settling_seconds};
    };
  }
  return search_remedies(poor);
}

}  // namespace lpcircuit
