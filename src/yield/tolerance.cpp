#include <algorithm>

#include "base/refuse.h"
#include "lpcircuit/sensitivity.h"
#include "testbench/testbench.h"
#include "yield/remedy.h"

namespace lpcircuit {
namespace {

// More than this share of the resistors is no longer a few.
constexpr double most_tight = 0.25;

class GradeSearch {
 public:
  GradeSearch(const Design& design, double target, const MonteCarloOptions& options)
      : design_(design), target_(target), options_(options) {}

  ToleranceSearch run() {
    ToleranceSearch result{.target = target_};
    size_t grade = loosest_that_reaches();
    for (; grade < resistor_grades.size() && !result.uniform; ++grade) {
      if (Grading grading{resistor_grades[grade], resistor_grades[grade]}; passes(grading))
        result.uniform = grading;
    }
    if (!result.uniform) result.tightest = yield_of({resistor_grades.back()}, /*fresh=*/true);
    result.judging = last_judging_;
    if (result.uniform && design_.options.refine) {
      result.converter_bits = fewest_bits(*result.uniform);
    } else if (result.uniform) {
      result.mixed = mix(grade - 1);
    }
    return result;
  }

 private:
  // The search shares one seed, so that grades are compared on the same samples. Each confirmation
  // takes a new one, and is audited.
  Yield yield_of(const Grading& grading, bool fresh) {
    MonteCarloOptions options = options_;
    options.shard = {};
    options.checkpoint.clear();
    options.variation.resistor_tolerance = grading.tolerance;
    for (const Blame& part : grading.tight)
      options.variation.tolerances[part.part] = grading.tight_tolerance;
    if (fresh) {
      options.variation.seed += ++confirmations_;
    } else {
      options.audit = 0;
    }
    const Study study = monte_carlo(design_, options);
    if (study.interrupted) throw Cancelled();
    last_judging_ = study.judging;
    return statistics(study).yield;
  }

  // Converters are sold in even numbers of bits. The grading gets the yields with the fewest.
  int fewest_bits(Grading& grading) const {
    CompileOptions fewer = design_.options;
    int bits = fewer.converter_bits;
    while (!testbench_of(design_).edited && (fewer.converter_bits = (bits - 1) / 2 * 2) >= 6) {
      const Design coarser = compile(design_.problem, fewer);
      GradeSearch search(coarser, target_, options_);
      search.confirmations_ = confirmations_ + bits;
      Grading trial = grading;
      if (!search.passes(trial)) break;
      grading = std::move(trial);
      bits = fewer.converter_bits;
    }
    return bits;
  }

  size_t loosest_that_reaches() {
    const auto falls_short = [&](double grade) {
      return yield_of({grade}, /*fresh=*/false).share < target_;
    };
    return std::ranges::partition_point(resistor_grades, falls_short) - resistor_grades.begin();
  }

  bool passes(Grading& grading) {
    grading.found = yield_of(grading, /*fresh=*/false);
    if (grading.found.share < target_) return false;
    grading.confirmed = yield_of(grading, /*fresh=*/true);
    return grading.confirmed.share >= target_;
  }

  // The fewest resistors at `tight` that leave the variance no higher than `uniform` gives.
  [[nodiscard]] static Grading balanced(const std::vector<Blame>& ranked, double uniform,
                                        double loose, double tight) {
    Grading grading{loose, tight};
    double variance = loose * loose;
    for (const Blame& part : ranked) {
      if (variance <= uniform * uniform) break;
      variance -= part.share * (loose * loose - tight * tight);
      grading.tight.push_back(part);
    }
    return grading;
  }

  std::optional<Grading> mix(size_t grade) {
    if (grade == 0) return std::nullopt;
    std::vector<Blame> ranked;
    try {
      ranked = sensitivity(design_, {resistor_grades[grade], 0, 0}, options_.simulate).parts;
    } catch (const InputError&) {  // The circuit has no equilibrium to rank its parts at.
      return std::nullopt;
    }
    const double tight = resistor_grades[std::min(grade + 1, resistor_grades.size() - 1)];
    std::optional<Grading> loosest;
    for (size_t loose = grade; loose-- > 0;) {
      Grading grading = balanced(ranked, resistor_grades[grade], resistor_grades[loose], tight);
      const bool few =
          static_cast<double>(grading.tight.size()) <= most_tight * design_.counts.resistors;
      if (!few || !passes(grading)) break;
      loosest = std::move(grading);
    }
    return loosest;
  }

  const Design& design_;
  double target_;
  const MonteCarloOptions& options_;
  int confirmations_ = 0;
  Judging last_judging_;
};

}  // namespace

ToleranceSearch find_tolerance(const Design& design, double target,
                               const MonteCarloOptions& options) {
  if (!(target > 0 && target <= 1))
    refuse(Code::bad_option, "--target-yield is {}, but must be above 0 and at most 100%", target);
  return GradeSearch(design, target, options).run();
}

}  // namespace lpcircuit
