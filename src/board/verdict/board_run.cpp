#include "board/verdict/board_run.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "base/ensure.h"
#include "base/random.h"
#include "board/verdict/board_models.h"
#include "compile/samples.h"
#include "lpcircuit/quantity.h"
#include "parts/part_parameters.h"
#include "simulate/runner.h"
#include "testbench/sampler.h"
#include "testbench/testbench.h"

namespace lpcircuit::board {
namespace {

// Well after the answer has stopped changing. An optimizer that is not unique may drift for far
// longer, and that need not be waited for.
double stop_seconds(const Design& design, const Result& model) {
  const std::vector<Moment> moments = history(design, model);
  double seconds = 1000 / bandwidth(design.options.parts);
  for (const Moment& moment : moments) {
    const Errors& last = moments.back().error;
    const double change =
        std::max({std::abs(moment.error.relative_objective - last.relative_objective),
                  std::abs(moment.error.relative_violation - last.relative_violation),
                  std::abs(moment.error.relative_solution.value_or(0) -
                           last.relative_solution.value_or(0))});
    if (change > std::min(model.accuracy, 1e-2) / 20) seconds = std::max(seconds, moment.seconds);
  }
  return parse_quantity(fmt::format("{:.1g}", 6 * seconds), "").value();
}

// At the probes. The netlist stands for that round, also where the answer needed none.
std::vector<double> first_round_volts(const Design& design, const Result& model,
                                      double timeout_seconds) {
  const Deck& deck = testbench_of(design).deck;
  const std::vector<double>& recorded = model.waveforms.volts;
  if (!recorded.empty()) {
    ensure(recorded.size() >= deck.transient.probes.size(), "a recorded voltage for each probe");
    return {recorded.end() - std::ssize(deck.transient.probes), recorded.end()};
  }
  NodalSystem system(network_of(deck, deck.circuit));
  const Run run =
      run_circuit(design, deck.circuit, system, Engine::native, Deadline(timeout_seconds));
  return mapped(deck.transient.probes, [&](Node probe) { return run.volts[probe]; });
}

// The rounds run on the model, so the real parts must give its first round. False if that is all
// that fails.
bool compare_first_round(const Design& design, const Run& run, const std::vector<double>& modelled,
                         Result& result) {
  constexpr double bearable = 0.03;  // Of full scale: like the error of rough resistors.
  const Transient& transient = testbench_of(design).deck.transient;
  double worst = 0;
  for (size_t k = 0; k < modelled.size(); ++k) {
    const double away = std::abs(run.volts[transient.probes[k]] - modelled[k]);
    worst = std::isnan(away) ? INFINITY : std::max(worst, away);
  }
  worst /= transient.signal_volts;
  const std::string words = fmt::format(
      "the rounds ran on piecewise-linear rectifiers. The schematic's own parts give the first "
      "round within {:.2g}% of full scale of those",
      100 * worst);
  if (worst <= bearable || result.status != Status::optimal) {
    result.notes.push_back(words);
    return true;
  }
  result.status = Status::inaccurate;
  result.cause = Cause::part_values;
  result.message = words + ", which is too far for them to stand for the board";
  return false;
}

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

BoardRun run_board(const Design& design, const Assembly& assembly,
                   const BoardOptions& board_options) {
  const double timeout_seconds = board_options.timeout_seconds;
  const SimulateOptions options{
      .engine = Engine::native, .timeout_seconds = timeout_seconds, .remedies = false};
  Result model = simulate(design, options);

  const auto testbench = std::make_shared<Testbench>(testbench_of(design));
  Deck& deck = testbench->deck;
  deck.makeup = Makeup::schematic;
  deck.circuit.celsius = nominal_celsius(board_options);
  Transient& transient = deck.transient;
  transient.stop_seconds = transient.time_limit_seconds = transient.earliest_stop_seconds =
      stop_seconds(design, model);
  Design real = design;
  real.rig = testbench;
  real.netlist = board_netlist(assembly, deck);
  if (model.status == Status::unsettled) {
    model.notes.emplace_back("this is the verdict on piecewise-linear diodes");
    return {.result = std::move(model), .deck = deck, .netlist = real.netlist};
  }

  NodalSystem system(network_of(deck, deck.circuit));
  Run run = run_circuit(real, deck.circuit, system, Engine::ngspice, Deadline(timeout_seconds));
  BoardRun board{.deck = deck, .netlist = real.netlist, .volts = run.volts};
  Result& result = board.result;
  if (is_refined(design)) {
    result = std::move(model);
    board.is_first_round_off = !compare_first_round(
        design, run, first_round_volts(design, result, timeout_seconds), result);
    return board;
  }
  const Judge judge(real, accuracy_of(design.options));
  const Verdict verdict = judge.on_run(system, run);
  result.engine = Engine::ngspice;
  complete_result(real, judge, options, system, std::move(run), verdict, result);
  if (result.status == Status::optimal) return board;
  if (model.status == result.status) {
    result.message = model.message;
    result.cause = model.cause;
  } else {
    result.notes.push_back(
        fmt::format("with piecewise-linear diodes it is {}", to_string(model.status)));
  }
  return board;
}

std::optional<double> nominal_celsius(const BoardOptions& options) {
  if (!options.celsius) return std::nullopt;
  const auto [low, high] = *options.celsius;
  return low + high < 2 * rated_celsius ? low : high;
}

std::vector<double> resting_volts(const Design& design) {
  const Deck& deck = testbench_of(design).deck;
  NodalSystem system(network_of(deck, deck.circuit));
  return find_equilibrium(system, system.network().power_on, search_from_power_on(deck))
      .value_or(std::vector<double>());
}

std::vector<double> deviations_of(const Design& design, const Variation& variation) {
  constexpr int boards = 100;
  const Deck& deck = testbench_of(design).deck;
  const Sampler sampler(deck.circuit, complete(variation, deck.parts), deck.parts);
  Circuit circuit = deck.circuit;
  NodalSystem system(network_of(deck, circuit));
  std::vector<double> start = resting_volts(design);
  if (start.empty()) start = system.network().power_on;
  std::vector<std::vector<double>> drawn(circuit.nodes.size());
  for (int index = 0; index < boards; ++index) {
    sampler.draw(index, circuit);
    system.reload(network_of(deck, circuit));
    const auto volts = find_equilibrium(system, start, search_from_nearby(deck));
    for (size_t node = 0; volts && node < drawn.size(); ++node)
      drawn[node].push_back((*volts)[node]);
  }
  return mapped(drawn, [](const std::vector<double>& values) {
    return values.empty() ? NAN : spread_of(values).deviation;
  });
}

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
