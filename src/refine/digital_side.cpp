#include "refine/digital_side.h"

#include <cmath>

#include "base/ensure.h"
#include "refine/digital_side_core.h"

namespace lpcircuit {

double leak_factor(int setting) { return std::pow(REFINE_LEAK_RATIO, setting - REFINE_FIRST_LEAK); }
double least_leak_factor() { return leak_factor(0); }
int leak_settings() { return REFINE_LEAKS; }
int most_reads() { return REFINE_MOST_READS; }
double adc_range() { return REFINE_ADC_RANGE; }

struct DigitalSide::Memory {
  std::vector<refine_channel> channels;
  std::vector<refine_term> terms;
  std::vector<double> constants, vectors;
  std::vector<std::int32_t> counts;
  refine_problem problem;
  refine_state state;
};

DigitalSide::DigitalSide(const Equations& equations, int bits)
    : equations_(equations), memory_(std::make_unique<Memory>()) {
  auto& [channels, terms, constants, vectors, counts, problem, state] = *memory_;
  for (const Channel& channel : equations.channels) {
    const int first = static_cast<int>(terms.size());
    for (const auto& [other, value] : channel.terms) terms.push_back({other, value});
    channels.push_back({first, static_cast<int>(terms.size()), channel.sign, channel.weight,
                        channel.price, channel.unit, channel.norm});
  }
  constants.resize(channels.size());
  vectors.resize(REFINE_VECTORS * channels.size() + 1);
  counts.resize(4 * channels.size() + 1);
  problem = {static_cast<int>(channels.size()),
             equations.variables,
             channels.data(),
             terms.data(),
             constants.data(),
             equations.objective_scale,
             equations.objective_constant,
             equations.largest_fixed,
             full_count(bits)};
  state.vectors = vectors.data();
  state.counts = counts.data();
  state.leak = REFINE_FIRST_LEAK;
}

DigitalSide::~DigitalSide() = default;

std::span<const double> DigitalSide::signals() const {
  return std::span(memory_->vectors).first(equations_.channels.size());
}

Refinement DigitalSide::solve(const Converters& converters, std::span<const double> inputs,
                              double accuracy, int most_rounds, const Observer& observe) {
  const size_t size = equations_.channels.size();
  for (size_t k = 0; k < size; ++k) {
    const Channel& channel = equations_.channels[k];
    ensure(channel.input < std::ssize(inputs), "a value for each live input");
    memory_->constants[k] =
        channel.constant + (channel.input < 0 ? 0 : channel.slope * inputs[channel.input]);
  }
  using Link = std::pair<const Converters&, size_t>;
  Link link(converters, size);
  const refine_board board = {
      [](void* context, const std::int32_t* sources, const std::int32_t* levels, int leak) {
        const Link& own = *static_cast<Link*>(context);
        own.first.write({sources, own.second}, {levels, own.second}, leak);
      },
      [](void* context, std::int32_t* counts) {
        const Link& own = *static_cast<Link*>(context);
        own.first.read({counts, own.second});
      },
      &link};

  const refine_problem* problem = &memory_->problem;
  refine_state* state = &memory_->state;
  Refinement result;
  refine_begin(problem, state);
  while (refine_goes_on(state, accuracy, most_rounds) != 0) {
    RefinementRound round{state->zoom, first_leak * leak_factor(state->leak)};
    refine_round(problem, &board, state);
    round.settled = state->settled != 0;
    round.clipped = state->clipped != 0;
    round.residual = state->residual;
    if (observe) observe(round, signals());
    result.history.push_back(round);
  }
  refine_end(problem, state);
  result.rounds = state->rounds;
  result.residual = state->residual;
  result.converged = state->residual <= accuracy;
  result.products = state->products;
  return result;
}

}  // namespace lpcircuit
