#include "yield/remedy.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <memory>

#include "base/parallel.h"
#include "compile/hardware.h"
#include "simulate/runner.h"
#include "yield/sample_runner.h"

namespace lpcircuit {
namespace {

// One of this many may fail. A change whose yield is 85% then gets through one time in twenty.
constexpr long most_boards = 30;
constexpr double loosest_accuracy = 0.5;
constexpr int most_refined_opamps =
    1000;  // Past that, the try would take far longer than the study.

class Search {
 public:
  explicit Search(const PoorStudy& study)
      : study_(study), samples_(std::min(study.samples, most_boards)) {}

  std::vector<Remedy> run() {
    const CompileOptions& asked = study_.circuit;
    if (study_.topology != Topology::primal_dual) {
      CompileOptions other = asked;
      other.topology = Topology::primal_dual;
      try_circuit(other, "--topology primal-dual");
    }
    try_refinement();
    // To first order, the error is in proportion to the parts' spread.
    const Variation given = complete(study_.variation, asked.parts);
    const double cut = std::min(asked.accuracy / study_.error, 0.99);
    if (!tighten(study_.boards, asked, given, *given.resistor_tolerance * cut, "")) {
      for (PartSet& chips : other_chips(asked)) {
        CompileOptions other = asked;
        other.parts = std::move(chips);
        const bool better = other.parts.opamp_offset_volts < asked.parts.opamp_offset_volts;
        if (better && try_circuit(other, "--parts " + other.parts.name)) break;
      }
    }
    loosen_accuracy();
    return std::move(found_);
  }

 private:
  // Stops as soon as too many boards have failed, so that most tries cost little.
  bool passes(const Boards& boards, const Variation& variation, const std::string& options) {
    const long allowed = samples_ / most_boards;
    std::atomic<long> failed = 0;
    run_parallel(samples_, study_.jobs, [&]() -> Task {
      return [&, test = boards(variation)](long index) {
        if (failed <= allowed && !test(index)) ++failed;
      };
    });
    if (failed > allowed) return false;
    found_.push_back({options, samples_ - failed, samples_});
    return true;
  }

  [[nodiscard]] Boards redesign(const CompileOptions& circuit) const {
    try {
      return study_.redesign(circuit);
    } catch (const InputError&) {      // That circuit does not take the problem.
    } catch (const SimulatorError&) {  // That must not cost the study.
    }
    return {};
  }

  // The same rough parts, with converters or with more rounds.
  void try_refinement() {
    CompileOptions refined = study_.circuit;
    const bool other_family =
        refined.topology != Topology::automatic && refined.topology != Topology::primal_dual;
    refined.topology = Topology::primal_dual;
    refined.refine = refined.refine ? 4 * *refined.refine : 60;
    if (const Boards boards = redesign(refined)) {
      passes(boards, complete(study_.variation, refined.parts),
             fmt::format("{}--refine {}", other_family ? "--topology primal-dual " : "",
                         *refined.refine));
    }
  }

  bool try_circuit(const CompileOptions& circuit, const std::string& options) {
    const Boards boards = redesign(circuit);
    if (!boards) return false;
    const Variation given = complete(study_.variation, circuit.parts);
    return passes(boards, given, options) ||
           tighten(boards, circuit, given, 0.99 * *given.resistor_tolerance, options + " ");
  }

  // Resistors of `loosest` or better, and smaller offsets if those alone will not do.
  bool tighten(const Boards& boards, const CompileOptions& circuit, const Variation& given,
               double loosest, const std::string& head) {
    // Boards that do not settle are dear, and exact parts tell at once whether any grade would do.
    if (study_.error == 0) {
      Variation exact = given;
      exact.resistor_tolerance = exact.opamp_offset_volts = exact.comparator_offset_volts = 0;
      if (!boards(exact)(0)) return false;
    }
    const double offset = std::max(*given.opamp_offset_volts, *given.comparator_offset_volts);
    const bool offset_is_free = offset > 0 && !has_fixed_figures(circuit);
    const auto with_resistors = [&](Variation variation, double limit, const std::string& tail) {
      return std::ranges::any_of(resistor_grades, [&](double grade) {
        if (grade > std::max(limit, resistor_grades.back()) || grade >= *given.resistor_tolerance)
          return false;
        variation.resistor_tolerance = grade;
        return passes(boards, variation,
                      fmt::format("{}--resistor-tolerance {:g}%{}", head, 100 * grade, tail));
      });
    };
    if (with_resistors(given, loosest, "")) return true;
    for (int decades = 1; decades <= 3 && offset_is_free; ++decades) {
      const double volts = offset / std::pow(10, decades);
      Variation trimmed = given;
      trimmed.opamp_offset_volts = trimmed.comparator_offset_volts = volts;
      const std::string option = fmt::format("--offset {:g}uV", 1e6 * volts);
      if (passes(boards, trimmed, head + option) || with_resistors(trimmed, 1, " " + option))
        return true;
    }
    return false;
  }

  void loosen_accuracy() {
    CompileOptions looser = study_.circuit;
    looser.accuracy = std::max(looser.accuracy, study_.error);
    for (int tries = 0; tries < 5 && study_.error > 0; ++tries) {
      looser.accuracy = round_figure_above(looser.accuracy);
      const Boards boards = looser.accuracy <= loosest_accuracy ? redesign(looser) : Boards();
      if (!boards || passes(boards, complete(study_.variation, looser.parts),
                            fmt::format("--accuracy {:g}%", 100 * looser.accuracy)))
        return;
    }
  }

  const PoorStudy& study_;
  long samples_;
  std::vector<Remedy> found_;
};

Boards boards_of(Design design, const Study& study, MonteCarloOptions options, double accuracy) {
  if (!design.rig) return {};
  const long samples = study.planned;
  const bool distrusted = study.judging.refuted || options.transients;
  options.simulate.accuracy = accuracy;
  std::vector<std::string> notes;
  const Engine engine = choose_engine(design, Engine::automatic, /*many_runs=*/true, notes);
  return [=, design = std::move(design)](const Variation& variation) -> BoardTest {
    const auto setup = std::make_shared<SampleSetup>(design, variation, options);
    const bool has_shortcut = engine == Engine::native && setup->nominal_point;
    return [=, runner = std::make_shared<SampleRunner>(*setup)](long index) {
      const auto passes = [&](Method method) {
        return runner->run(index, engine, method).outcome == Outcome::optimal;
      };
      // The last boards confirm the shortcut, since most tries fail before they get there.
      const bool confirms =
          distrusted || index >= std::min(samples, most_boards) - setup->confirming_samples;
      return passes(Method::equilibrium) &&
             (!has_shortcut || !confirms || passes(Method::transient));
    };
  };
}

}  // namespace

double round_figure_above(double value) {
  const double decade = std::pow(10, std::floor(std::log10(value) + 1e-9));
  for (const double figure : {2, 5}) {
    if (figure * decade > value * (1 + 1e-9)) return figure * decade;
  }
  return 10 * decade;
}

std::vector<Remedy> search_remedies(const PoorStudy& study) { return Search(study).run(); }

std::vector<Remedy> find_remedies(const Design& design, const Study& study,
                                  const MonteCarloOptions& options) {
  const Statistics stats = statistics(study);
  if (!design.rig || study.samples.empty() || stats.yield.share >= good_yield) return {};
  CompileOptions asked = design.options;
  asked.accuracy = study.accuracy;
  const auto redesign = [&](const CompileOptions& circuit) -> Boards {
    // A loaded netlist is the same circuit at any accuracy, and compiling would undo its edits.
    const bool same = circuit.topology == asked.topology &&
                      circuit.parts.name == asked.parts.name && circuit.refine == asked.refine;
    if (same && !design.prediction) return boards_of(design, study, options, circuit.accuracy);
    if (testbench_of(design).edited) return {};
    if (circuit.refine && design.counts.opamps > most_refined_opamps) return {};
    return boards_of(compile(design.problem, circuit), study, options, circuit.accuracy);
  };
  return search_remedies({asked, design.topology, options.variation, study.planned,
                          std::max(stats.relative_objective.p95, stats.relative_violation.p95),
                          options.jobs, boards_of(design, study, options, study.accuracy),
                          redesign});
}

}  // namespace lpcircuit
