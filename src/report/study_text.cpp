// Monte-Carlo results for a terminal or a spreadsheet.

#include <algorithm>
#include <cmath>

#include "base/append.h"
#include "base/ensure.h"
#include "lpcircuit/quantity.h"
#include "lpcircuit/report.h"
#include "report/summary.h"

namespace lpcircuit {
namespace {

constexpr size_t most_listed = 12;

std::string yield_text(const Yield& yield) {
  return fmt::format("{} of {} (95% interval {} to {})", percent(yield.share), yield.samples,
                     percent(yield.low), percent(yield.high));
}

std::string variation_text(const Variation& variation) {
  return fmt::format("resistors {}, op-amp offsets {}, comparator offsets {} ({})",
                     percent(variation.resistor_tolerance.value_or(0)),
                     format_quantity(variation.opamp_offset_volts.value_or(0), "V"),
                     format_quantity(variation.comparator_offset_volts.value_or(0), "V"),
                     variation.distribution == Distribution::uniform ? "uniform, half-widths"
                     : variation.distribution == Distribution::marked
                         ? "as marked, with capacitors, reference and leakage"
                         : "gaussian, standard deviations");
}

std::string judging_text(const Judging& judging) {
  if (judging.method == Method::unrecorded)
    return "in a way that an earlier release did not record, and that may miss an oscillation";
  if (judging.method == Method::transient) return "by a transient of each sample";
  return fmt::format("by stable equilibria, which transients confirmed on {}",
                     counted(judging.confirmations, "sample"));
}

std::string audit_text(const Study& study) {
  const AuditDepth depth = study.audit.depth;
  if (depth == AuditDepth::unrecorded) return "of a depth that an earlier release did not record";
  if (depth == AuditDepth::full_audit)
    return "full: each of those samples ran from power-on to the end";
  return study.is_of_loop
             ? "short: ngspice ran a few of the loop's steps, and --full-audits runs all"
             : "short: ngspice started near the native point, and --full-audits starts it at "
               "power-on";
}

std::string_view fault_words(LoopFault fault) {
  switch (fault) {
    case LoopFault::swing:
      return "an input keeps swinging where the digital loop's is still";
    case LoopFault::distance:
      return "a state is too far from the digital loop";
    case LoopFault::input_limit:
      return "an input or its move passes a hard limit";
    case LoopFault::region:
      return "the loop misses from a start in the stated region";
    case LoopFault::design:
      return "the digital controller loses the plant too, so the design is at fault and not the "
             "circuit";
    default:
      return "the circuit oscillates or diverges";
  }
}

Cells spread_row(const std::string& name, const Spread& spread, int digits) {
  const auto number = [&](double value) { return fmt::format("{:.{}g}", value + 0.0, digits); };
  return {name,
          number(spread.mean),
          fmt::format("{:.3g}", spread.deviation),
          number(spread.p5),
          number(spread.median),
          number(spread.p95)};
}

// Bins are powers of a common ratio times the accuracy, so that no bin mixes passes and failures.
std::string histogram(const Study& study) {
  std::vector<double> decades;
  for (const Sample& sample : study.samples) {
    const double error = std::max(sample.error(), 1e-12);
    if (sample.settled()) decades.push_back(std::log10(error / study.accuracy));
  }
  ensure(!decades.empty(), "a sample that has settled");
  const auto [lowest, highest] = std::ranges::minmax(decades);
  double width = 0.125;
  while (highest - lowest > 8 * width) width *= 2;
  const auto first = static_cast<int>(std::ceil(lowest / width));
  std::vector<long> counts(static_cast<int>(std::ceil(highest / width)) - first + 1);
  for (const double decade : decades) ++counts[static_cast<int>(std::ceil(decade / width)) - first];

  const long tallest = std::ranges::max(counts);
  std::vector<Cells> rows = {{"error up to", "samples"}};
  for (int k = 0; k < std::ssize(counts); ++k) {
    rows.push_back(
        {fmt::format("{:.1e}", study.accuracy * std::pow(10, (first + k) * width)),
         fmt::to_string(counts[k]),
         std::string((40 * counts[k] + tallest - 1) / tallest, first + k <= 0 ? '#' : 'x')});
  }
  return format_table(rows, "rrl");
}

std::string blame_table(const std::vector<Blame>& parts) {
  std::vector<Cells> rows = {{"share", "part", "kind", "where"}};
  for (size_t k = 0; k < std::min(parts.size(), most_listed); ++k) {
    rows.push_back({fmt::format("{:.1f}%", 100 * parts[k].share), parts[k].part,
                    parts[k].is_offset ? "offset" : "resistor", parts[k].where});
  }
  std::string text = '\n' + format_table(rows, "rlll");
  if (parts.size() > most_listed)
    append(text, "... and {} more: see --json\n", parts.size() - most_listed);
  return text;
}

}  // namespace

Cells remedy_words(const Study& study) {
  const std::vector<Remedy>& remedies = study.remedies;
  const bool has_searched = !remedies.empty() || (!study.interrupted && study.shard.index == 0);
  if (!has_searched || statistics(study).yield.share >= good_yield) return {};
  if (remedies.empty())
    return {"none was found in a looser accuracy, better parts or another circuit"};
  Cells words;
  for (const auto& [options, passed, samples, area_ratio, time_ratio] : remedies) {
    std::string cost = area_ratio ? fmt::format(", in {:.2f} times the area", *area_ratio) : "";
    if (time_ratio) append(cost, " and {:.2f} times the time", *time_ratio);
    append(words, "{} ({} of {} samples pass with it{})", options, passed, samples, cost);
  }
  return words;
}

std::string remedy_sentences(const Cells& words) {
  return words.empty() ? "" : fmt::format(" Remedy: {}.", fmt::join(words, ", or "));
}

std::vector<Cells> study_summary(const Study& study) {
  const Statistics stats = statistics(study);
  std::string head =
      fmt::format("{}, seed {}", counted(study.samples.size(), "sample"), study.variation.seed);
  if (study.shard.count > 1) append(head, ", shard {}/{}", study.shard.index, study.shard.count);
  if (study.interrupted) head += ", interrupted";
  Cells outcomes;
  for (const auto& [outcome, count] : stats.outcomes) {
    if (count > 0) append(outcomes, "{} {}", count, to_string(outcome));
  }
  std::string engine(to_string(study.engine));
  if (study.audit.samples > 0) {
    append(engine, "; {} checked {}, {}", counted(study.audit.samples, "native sample"),
           study.audit.engine == Engine::native ? "by native transients" : "in ngspice",
           counted(study.audit.disagreements, "disagreement"));
  }
  std::vector<Cells> rows;
  add_row(rows, "yield", "{} at accuracy {}", yield_text(stats.yield),
          study.is_of_loop ? percent(study.accuracy) : fmt::to_string(study.accuracy));
  if (stats.unconfirmed_yield) {
    add_row(rows, "unconfirmed",
            "{} of the samples count in the yield, though their firmware did not report success",
            percent(*stats.unconfirmed_yield));
  }
  for (const std::string& words : remedy_words(study)) rows.push_back({"remedy", words});
  rows.insert(rows.end(), {{"Monte-Carlo", head},
                           {"variation", variation_text(study.variation)},
                           {"settled", fmt::to_string(stats.settled)},
                           {"outcomes", fmt::to_string(fmt::join(outcomes, ", "))},
                           {"judged", judging_text(study.judging)},
                           {"engine", engine}});
  for (const auto& [fault, count] : stats.faults)
    add_row(rows, "failures", "in {}, {}", counted(count, "sample"), fault_words(fault));
  if (study.audit.depth != AuditDepth::none) rows.push_back({"audit", audit_text(study)});
  if (const auto& celsius = study.variation.celsius) {
    rows.push_back(
        {"temperature", celsius->first == celsius->second
                            ? fmt::format("{:g} C", celsius->first)
                            : fmt::format("from {:g} to {:g} C", celsius->first, celsius->second)});
  }
  if (stats.rounds)
    add_row(rows, "rounds", "mean {:.3g}, at most {}", stats.rounds->mean, stats.rounds->highest);
  for (const std::string& note : study.notes) rows.push_back({"note", note});
  return rows;
}

std::vector<Cells> score_table(const Study& study) {
  const Statistics stats = statistics(study);
  std::vector<Cells> rows = {
      {"over " + counted(stats.settled, "finished sample"), "mean", "std", "median", "worst"}};
  for (size_t k = 0; k < study.columns.size(); ++k) {
    std::string label = study.columns[k];
    std::ranges::replace(label, '_', ' ');
    const Spread& spread = stats.x[k];
    rows.push_back({label, percent(spread.mean), percent(spread.deviation), percent(spread.median),
                    percent(spread.highest)});
  }
  return rows;
}

std::string to_text(const Study& study) {
  const Statistics stats = statistics(study);
  std::string text = format_table(study_summary(study), "ll");
  if (stats.settled == 0) return text;
  if (study.is_of_loop) return text + '\n' + format_table(score_table(study), "lrrrr");

  std::vector<Cells> rows = {{"", "mean", "std", "5%", "median", "95%"},
                             spread_row("objective", stats.objective, 7),
                             spread_row("relative objective error", stats.relative_objective, 3),
                             spread_row("relative violation", stats.relative_violation, 3)};
  for (size_t j = 0; j < std::min(stats.x.size(), most_listed); ++j)
    rows.push_back(spread_row(study.columns[j], stats.x[j], 6));
  text += '\n' + format_table(rows, "lrrrrr");
  if (stats.x.size() > most_listed)
    append(text, "... and {} more: see --json or --csv\n", stats.x.size() - most_listed);
  return text + '\n' + histogram(study);
}

std::string to_csv(const Study& study) {
  Cells cells = {"sample", "status", "objective", "relative_objective", "relative_violation"};
  if (study.is_of_loop) cells = {"sample", "status", "fault", "error"};
  for (const std::string& name : study.columns) cells.push_back(csv_text(name));
  const size_t width = cells.size();
  std::string text = csv_line(cells);
  for (const Sample& sample : study.samples) {
    cells = {fmt::to_string(sample.index), std::string(to_string(sample.outcome))};
    if (sample.fault) cells.emplace_back(to_string(*sample.fault));
    if (sample.settled()) {
      std::vector figures = {sample.objective, sample.relative_objective,
                             sample.relative_violation};
      if (study.is_of_loop) figures = {sample.error()};
      for (const double value : figures) cells.push_back(fmt::to_string(value));
      for (const double value : sample.x) cells.push_back(fmt::to_string(value));
    }
    cells.resize(width);
    text += csv_line(cells);
  }
  return text;
}

std::string to_text(const Sensitivity& sensitivity) {
  const WorstCase& worst = sensitivity.worst_case;
  return format_table(
             {{"sensitivity",
               fmt::format("to first order, the objective's standard deviation is {:.3g}",
                           sensitivity.objective_deviation)},
              {"worst case",
               fmt::format("{} moves by {:.3g} (relative) to first order, and {} in simulation",
                           worst.error, worst.predicted,
                           worst.simulated ? fmt::format("by {:.3g}", *worst.simulated)
                                           : "the circuit fails to settle within its rails")}},
             "ll") +
         (sensitivity.parts.empty() ? "" : blame_table(sensitivity.parts));
}

std::string to_text(const ToleranceSearch& search) {
  std::vector<Cells> rows = {{"target yield", percent(search.target)},
                             {"judged", judging_text(search.judging)}};
  if (!search.uniform) {
    rows.push_back({"not reached", "even resistors of 0.001% give " + yield_text(search.tightest)});
    rows.push_back({"", "lower the offsets, raise the gain, or ask for less --accuracy"});
    return format_table(rows, "ll");
  }
  rows.push_back({"all resistors", percent(search.uniform->tolerance)});
  if (search.converter_bits) rows.push_back({"converters", counted(*search.converter_bits, "bit")});
  rows.push_back({"  on fresh samples", yield_text(search.uniform->confirmed)});
  if (!search.mixed) return format_table(rows, "ll");
  add_row(rows, "or", "{}, with the {} below at {}", percent(search.mixed->tolerance),
          counted(search.mixed->tight.size(), "resistor"), percent(search.mixed->tight_tolerance));
  rows.push_back({"  on fresh samples", yield_text(search.mixed->confirmed)});
  return format_table(rows, "ll") + blame_table(search.mixed->tight);
}

}  // namespace lpcircuit
