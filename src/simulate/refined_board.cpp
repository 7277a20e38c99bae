#include "simulate/refined_board.h"

#include <fmt/format.h>

#include "base/ensure.h"
#include "problem/evaluate.h"
#include "simulate/remedy_search.h"

namespace lpcircuit {
namespace {

constexpr long last_rounds = 4;  // Those that say how a refinement has ended.

long count_last(const Refinement& refinement, const auto& holds) {
  const std::span history(refinement.history);
  return std::ranges::count_if(history.last(std::min<size_t>(history.size(), last_rounds)), holds);
}

Status status_of(const Refinement& refinement, bool meets_accuracy) {
  if (meets_accuracy) return Status::optimal;
  const long unsettled =
      count_last(refinement, [](const RefinementRound& round) { return !round.settled; });
  if (unsettled > 0 && 2 * unsettled >= std::min<long>(refinement.rounds, last_rounds))
    return Status::unsettled;
  return count_last(refinement, &RefinementRound::clipped) == last_rounds ? Status::saturated
                                                                          : Status::inaccurate;
}

// Whether the same board, switched on afresh, gets there in that many rounds.
bool converges_within(Design design, const Judge& judge, int rounds, const Deadline& deadline) {
  if (!makeup_of(design).runs_natively()) return false;
  design.options.refine = rounds;
  const Circuit& circuit = testbench_of(design).deck.circuit;
  const auto converges = [&](bool quick) {
    return RefinedBoard(design, circuit, Engine::native, quick)
               .solve(circuit.input_values(), judge, deadline)
               .status == Status::optimal;
  };
  return unless_it_fails([&] { return converges(/*quick=*/true) && converges(/*quick=*/false); });
}

}  // namespace

Advice diagnose_rounds(const Design& design, const Judge& judge, const Verdict& verdict,
                       const Deadline& deadline) {
  if (verdict.status == Status::unsettled)
    return {Cause::stability, "", {{Fact::rounds_unsettled}}};
  const Refinement& refinement = verdict.refinement.value();
  const Fact seen{Fact::error_after_rounds,
                  {fmt::format("{} round{}", refinement.rounds, refinement.rounds == 1 ? "" : "s"),
                   worst_error(verdict.errors)}};
  const int more = std::max(4 * refinement.rounds, 100);
  if (refinement.converged)
    return {Cause::conditioning, "", {seen, {Fact::estimate_too_low, {refinement.residual}}}};
  if (converges_within(design, judge, more, deadline))
    return {Cause::rounds, "", {seen, {Fact::still_falling}}, fmt::format("--refine {}", more)};
  if (verdict.status == Status::saturated)
    return {Cause::rails, "", {seen, {Fact::rounds_clipped}}};
  return {Cause::conditioning, "", {seen, {Fact::more_rounds_fail, {static_cast<double>(more)}}}};
}

RefinedBoard::RefinedBoard(const Design& design, const Circuit& circuit, Engine engine, bool quick)
    : RefinedBoard(design, SimulatedConverters(design, circuit, engine, quick)) {}

RefinedBoard::RefinedBoard(const Design& design, SimulatedConverters converters)
    : design_(design),
      converters_(std::move(converters)),
      digital_(testbench_of(design).equations, design.options.converter_bits) {}

std::vector<double> RefinedBoard::read(const std::vector<Meter>& meters,
                                       std::span<const double> signals) const {
  const Deck& deck = testbench_of(design_).deck;
  ensure(signals.size() <= deck.transient.probes.size(), "a probe for each signal");
  std::vector<double> volts(deck.circuit.nodes.size());
  for (size_t k = 0; k < signals.size(); ++k)
    volts[deck.transient.probes[k]] = signals[k] * deck.transient.signal_volts;
  return read_meters(meters, volts);
}

std::vector<double> RefinedBoard::x() const {
  return read(testbench_of(design_).x, digital_.signals());
}

Refinement RefinedBoard::solve(std::span<const double> inputs, double accuracy,
                               const Deadline& deadline, const DigitalSide::Observer& observe) {
  converters_.seconds = 0;
  converters_.hid_instability = false;
  const Converters wires = {[&](Converters::Counts sources, Converters::Counts levels, int leak) {
                              converters_.write(sources, levels, leak, deadline);
                            },
                            [&](std::span<std::int32_t> counts) { converters_.read(counts); }};
  Refinement refinement =
      digital_.solve(wires, inputs, accuracy, design_.options.refine.value_or(1), observe);
  refinement.seconds = converters_.seconds;
  return refinement;
}

Verdict RefinedBoard::solve(std::span<const double> inputs, const Judge& judge,
                            const Deadline& deadline) {
  const Testbench& testbench = testbench_of(design_);
  const auto score = [&](RefinementRound& round, std::span<const double> signals) {
    round.error = worst_error(judge.scorer().errors(read(testbench.x, signals)));
  };
  Verdict verdict{.refinement = solve(inputs, judge.accuracy().residual(), deadline, score)};
  verdict.x = x();
  verdict.duals = read(testbench.duals, digital_.signals());
  verdict.objective = objective_at(judge.scorer().problem(), verdict.x).total;
  verdict.errors = judge.scorer().errors(verdict.x);
  verdict.status =
      converters_.hid_instability
          ? Status::unsettled
          : status_of(*verdict.refinement, judge.accuracy().excess(verdict.errors) <= 1);
  return verdict;
}

}  // namespace lpcircuit
