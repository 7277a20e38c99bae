#include "board/verdict/live_ranges.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "base/random.h"
#include "board/verdict/board_run.h"
#include "compile/samples.h"
#include "testbench/testbench.h"

namespace lpcircuit::board {
namespace {

using Values = std::vector<double>;

// The inputs whose ranges the user has stated. A family's are those of its samples, and some room.
std::vector<size_t> stated_inputs(const Design& design, const std::vector<InputRange>& ranges) {
  const std::vector<size_t> sampled = match_inputs(design.problem, ranges, design.options.family);
  std::vector<size_t> stated;
  for (size_t k = 0; k < ranges.size(); ++k) {
    if (std::ranges::count(sampled, k) == 0) stated.push_back(k);
  }
  return stated;
}

// A family's outermost samples, each stated input along its range, and corners of those together.
std::vector<Values> values_to_try(const Design& design, const std::vector<InputRange>& ranges,
                                  const std::vector<size_t>& stated) {
  constexpr size_t few_inputs = 4;
  const Values nominal = nominal_values(ranges);
  std::set<Values> lines = {nominal};
  const std::vector<Values> samples = sample_values(design.problem, ranges, design.options.family);
  for (size_t k = 0; k < ranges.size() && !samples.empty(); ++k) {
    const auto [least, most] =
        std::ranges::minmax(samples, {}, [&](const Values& own) { return own[k]; });
    lines.insert({least, most});
  }
  const bool are_few = stated.size() <= few_inputs;
  const int steps = are_few ? 8 : 1;
  for (const size_t k : stated) {
    Values line = nominal;
    for (int step = 0; step <= steps; ++step) {
      line[k] = std::lerp(ranges[k].low, ranges[k].high, static_cast<double>(step) / steps);
      lines.insert(line);
    }
  }
  Random random(1);
  for (size_t corner = 0; corner < 1U << few_inputs; ++corner) {
    Values line = nominal;
    for (size_t n = 0; n < stated.size(); ++n) {
      const bool is_high = (are_few ? corner >> n : random.bits()) % 2 == 1;
      line[stated[n]] = is_high ? ranges[stated[n]].high : ranges[stated[n]].low;
    }
    lines.insert(line);
  }
  return {lines.begin(), lines.end()};
}

// Those that differ from the problem's own.
std::string values_words(const Design& design, const std::vector<InputRange>& ranges,
                         const Values& values) {
  constexpr size_t most_named = 4;
  std::vector<std::string> words;
  for (size_t k = 0; k < ranges.size() && words.size() <= most_named; ++k) {
    if (values[k] == ranges[k].nominal) continue;
    words.push_back(words.size() == most_named
                        ? "and others"
                        : fmt::format("{} = {:.6g}", design.inputs[k].row, values[k]));
  }
  return words.empty() ? "the problem's own values" : fmt::to_string(fmt::join(words, ", "));
}

}  // namespace

RangeVerdict judge_over_ranges(const Design& design, const BoardOptions& options) {
  if (design.inputs.empty() || is_refined(design)) return {};
  const std::vector<InputRange> ranges = input_ranges(design.problem, design.options);
  const std::vector<size_t> stated = stated_inputs(design, ranges);
  const std::vector<Values> lines = values_to_try(design, ranges, stated);
  RangeVerdict verdict;
  for (size_t k = 0; k < ranges.size(); ++k)
    verdict.ranges.push_back({design.inputs[k].row, ranges[k].nominal, ranges[k].nominal});
  const auto widen = [&](const InstanceResult& line) {
    for (size_t k = 0; k < ranges.size() && line.status <= Status::unsettled; ++k) {
      verdict.ranges[k].low = std::min(verdict.ranges[k].low, lines[line.index][k]);
      verdict.ranges[k].high = std::max(verdict.ranges[k].high, lines[line.index][k]);
    }
  };
  const InstanceRun run =
      simulate_instances(design, as_family(design.problem, ranges, lines),
                         {.simulate = {.engine = Engine::native,
                                       .timeout_seconds = options.timeout_seconds,
                                       .celsius = nominal_celsius(options),
                                       .remedies = false},
                          .each = widen});
  if (run.result.status != Status::optimal && run.result.status <= Status::unsettled) {
    std::string& message = verdict.miss.emplace(run.result).message;
    // In place of the line's number.
    message.replace(0, message.find(','),
                    "at " + values_words(design, ranges, lines[run.summary.worst_line - 1]));
  }
  for (const size_t k : stated) {
    const auto& [name, low, high] = verdict.ranges[k];
    if (low == ranges[k].low && high == ranges[k].high) continue;
    verdict.warnings.push_back(
        {DiagnosticCode::partly_infeasible_input, design.problem.file, 0,
         fmt::format(
             "{} has a range of {:.6g} to {:.6g}, but its pin was judged only from {:.6g} to "
             "{:.6g}: the values that were tried beyond that have no optimizer",
             name, ranges[k].low, ranges[k].high, low, high)});
  }
  return verdict;
}

}  // namespace lpcircuit::board
