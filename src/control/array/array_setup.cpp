#include "control/controllers.h"

#include <fmt/format.h>

#include "array/verilog.h"
#include "base/refuse.h"
#include "control/plant/plant.h"
#include "control/plant/world.h"
#include "problem/evaluate.h"
#include "problem/expression_parser.h"

namespace lpcircuit {
namespace {

double nearest_power_of_two(double value) { return std::exp2(std::round(std::log2(value))); }

// From the file's own numbers. A signal that has none is as large as those that drive it, or that
// it drives, over the horizon.
std::vector<double> signal_scales(const ControlTask& task, const AffineMap& step_map,
                                  const std::vector<double>& offsets) {
  const size_t states = task.states.size();
  const std::vector<double> moves = signal_sizes(task);
  std::vector<double> sizes;
  for (size_t k = 0; k < task.signal_count(); ++k) {
    const Signal& signal = task.signal(k);
    const auto away = [&](double value) {
      return std::isinf(value) ? 0 : std::abs(value - offsets[k]);
    };
    double size = k < states ? away(task.initial[k]) : 0;
    if (signal.reference.empty() && signal.weight > 0) size = std::max(size, away(0));
    for (const auto& [seconds, value] : signal.reference) size = std::max(size, away(value));
    double limit = 0;
    for (const double distance : {away(signal.lower), away(signal.upper)}) {
      if (distance < 100 * moves[k]) limit = std::max(limit, distance);  // Or it stands for none.
    }
    sizes.push_back(size > 0 ? size : limit);
  }
  const double steps = std::max(1.0, task.horizon / 4.0);
  for (size_t pass = 0; pass < states; ++pass) {
    for (size_t i = 0; i < states; ++i) {
      for (size_t k = 0; k < sizes.size(); ++k) {
        const double reach = steps * std::abs(step_map[i][k]);
        if (k == i || reach == 0) continue;
        if (sizes[k] == 0) sizes[k] = sizes[i] / reach;
        // A state that starts near zero does not stay there.
        sizes[i] =
            std::max(sizes[i], k < states ? std::min(reach * sizes[k] / 4, largest_magnitude(sizes))
                               : sizes[i] == 0 ? reach * sizes[k]
                                               : 0);
      }
    }
  }
  for (double& size : sizes) size = size > 0 ? nearest_power_of_two(size) : 1;
  return sizes;
}

// Whether the task is to come to rest at the origin, as in the paper.
bool aims_at_origin(const ControlTask& task) {
  const std::vector<double> origin(task.signal_count());
  const auto surrounds_zero = [](const auto& limits) {
    return limits.lower < 0 && limits.upper > 0;
  };
  for (size_t k = 0; k < origin.size(); ++k) {
    const Signal& signal = task.signal(k);
    if (!surrounds_zero(signal) ||
        std::ranges::any_of(signal.reference, [](const auto& point) { return point.second != 0; }))
      return false;
  }
  return std::ranges::all_of(task.input_rows, surrounds_zero) &&
         std::ranges::all_of(task.dynamics, [&](const Expression& rate) {
           return std::abs(rate.at(origin)) < 1e-12;
         });
}

// The paper has no limits on states, and a mode that fades by itself never quite reaches the
// origin.
bool suits_two_phases(const ControlTask& task) {
  if (!aims_at_origin(task) || has_state_limits(task)) return false;
  const AffineMap map = discretize(tangent_dynamics(task, std::vector<double>(task.signal_count())),
                                   task.step_seconds);
  const bool grows = time_constant_seconds(map).value_or(1) < 0.9999;
  return grows || is_controllable(map);
}

// The change of each scaled state in one step. Over a fixed step, a linear plant's is exact.
std::vector<Expression> scaled_rates(const ControlTask& task, const AffineMap& step_map,
                                     const std::vector<double>& scales,
                                     const std::vector<double>& offsets, bool exact) {
  std::vector<Expression> signals;
  for (int k = 0; k < std::ssize(scales); ++k)
    signals.push_back(scales[k] * Expression::variable(k) + (exact ? 0 : offsets[k]));
  std::vector<Expression> rates;
  for (size_t i = 0; i < task.states.size(); ++i) {
    if (!exact) {
      rates.push_back(task.step_seconds / scales[i] * task.dynamics[i].substitute(signals));
      continue;
    }
    double drift = step_map[i].back();
    std::vector<Expression> terms;
    for (size_t k = 0; k < signals.size(); ++k) {
      const double weight = step_map[i][k] - (k == i ? 1 : 0);
      terms.push_back(weight / scales[i] * signals[k]);
      drift += weight * offsets[k];
    }
    terms.emplace_back(drift / scales[i]);
    rates.push_back(Expression::sum(terms));
  }
  return rates;
}

void add_input_rows(const ControlTask& task, const std::vector<double>& scales,
                    const std::vector<double>& offsets, array::Model& model, array::Goal& goal) {
  for (const InputRow& row : task.input_rows) {
    std::vector<double>& weights = model.rows.emplace_back(row.weights);
    const double offset =
        weighted_sum(weights, std::span(offsets).subspan(model.states, weights.size()));
    for (size_t k = 0; k < weights.size(); ++k) weights[k] *= scales[task.states.size() + k];
    const double unit = nearest_power_of_two(largest_magnitude(weights));
    for (double& weight : weights) weight /= unit;
    goal.lower.push_back((row.lower - offset) / unit);
    goal.upper.push_back((row.upper - offset) / unit);
  }
}

bool is_polynomial(const Expression& expression) {
  using Kind = Expression::Kind;
  const Kind kind = expression.kind();
  const double exponent = kind == Kind::power ? expression.number() : 1;
  return kind <= Kind::power && exponent >= 1 && exponent <= 64 &&
         exponent == std::round(exponent) &&
         std::ranges::all_of(expression.operands(), is_polynomial);
}

}  // namespace

std::vector<double> ArraySetup::scaled(std::span<const double> states) const {
  std::vector<double> words(states.begin(), states.end());
  for (size_t i = 0; i < words.size(); ++i) words[i] = (words[i] - offsets[i]) / scales[i];
  return words;
}

ArraySetup set_up_array(const ControlTask& task) {
  if (task.norm != Norm::two)
    refuse({task.file}, Code::unsupported, "the processor array takes norm = 2 only");
  for (const auto& [is_given, key] :
       {std::pair(task.observer.has_value(), "[observer]"),
        {task.measured.has_value(), "measured"},
        {!task.world.dynamics.empty() || world_varies(task), "[world]"},
        {!task.initial_inputs.empty(), "initial_inputs"},
        {task.discrete, "discrete"},
        {task.clocked, "clocked"},
        {!task.disturbances.empty(), "disturbances"},
        {!task.outputs.empty(), "outputs"},
        {!task.preview, "preview = false"},
        {task.control_horizon.value_or(task.horizon) < task.horizon, "control_horizon"},
        {task.riccati || !task.terminal_weights.empty(), "terminal_weights"},
        {!task.weight_correlations.empty(), "weights off the diagonal"}}) {
    if (is_given)
      refuse({task.file}, Code::unsupported,
             "the processor array cannot take {}: try --controller analog or digital", key);
  }
  const bool two_phase = task.array.two_phase.value_or(suits_two_phases(task));
  if (two_phase && !aims_at_origin(task)) {
    refuse(
        {task.file}, Code::unsupported,
        "two_phase needs references of zero, and a plant that can rest at the origin, inside its "
        "limits");
  }
  const AffineMap step_map = first_step_map(task);
  // The tolerances are for the signals' moves, which may be small beside their values.
  const std::vector<double> offsets =
      two_phase ? std::vector<double>(task.signal_count()) : operating_point(task);
  const std::vector<double> scales = signal_scales(task, step_map, offsets);
  array::Model model{
      static_cast<int>(task.states.size()), static_cast<int>(task.inputs.size()),
      scaled_rates(task, step_map, scales, offsets, !two_phase && linear_dynamics(task))};
  array::Goal goal{.soft_weights = soft_weights(task, step_map),
                   .reference =
                       [&task, scales, offsets](int k, double seconds) {
                         return (task.signal(k).reference_at(seconds) - offsets[k]) / scales[k];
                       },
                   .horizon = task.horizon,
                   .step_seconds = task.step_seconds,
                   .two_phase = two_phase};
  for (size_t k = 0; k < scales.size(); ++k) {
    const Signal& signal = task.signal(k);
    model.limited.push_back(std::isfinite(signal.lower) || std::isfinite(signal.upper));
    goal.weights.push_back(signal.weight * scales[k] * scales[k]);
    goal.lower.push_back((signal.lower - offsets[k]) / scales[k]);
    goal.upper.push_back((signal.upper - offsets[k]) / scales[k]);
  }
  add_input_rows(task, scales, offsets, model, goal);
  const double largest = largest_magnitude(goal.weights);
  const double cost_scale = largest > 0 ? nearest_power_of_two(largest) : 1;
  for (double& weight : goal.weights) weight /= cost_scale;
  goal.soft_weights.resize(task.states.size());
  for (size_t i = 0; i < task.states.size(); ++i) goal.soft_weights[i] *= scales[i] / cost_scale;
  return {array::build_elements(std::move(model)), std::move(goal), scales, offsets, cost_scale};
}

array::FixedPoint fixed_point_for(const ControlTask& task, int bits) {
  const int whole = task.array.integer_bits;
  if (bits <= whole || bits > 32) {
    refuse(Code::bad_option,
           "--word-length is {}, but must be above the {} integer_bits, and at most 32", bits,
           whole);
  }
  if (!std::ranges::all_of(task.dynamics, is_polynomial)) {
    refuse({task.file, task.dynamics_line}, Code::unsupported,
           "fixed point and Verilog take polynomial dynamics only");
  }
  return {bits, bits - whole};
}

ArrayVerilog array_verilog(const ControlTask& task, int word_length) {
  validate(task);
  const ArraySetup setup = set_up_array(task);
  array::ProcessorArray array(setup.elements, task.horizon + 1, fixed_point_for(task, word_length));
  if (array.fixed_point()->overflowed) {
    refuse({task.file, task.dynamics_line}, Code::bad_option,
           "a coefficient of the dynamics overflows a word: give more integer_bits in [array]");
  }
  std::string legend =
      "// Written by lpcircuit. An interval's words of y are these, and then the slacks:\n";
  for (size_t k = 0; k < task.signal_count(); ++k) {
    const std::string& name = task.signal(k).name;
    legend += fmt::format("//   {}: ({} - {}) / {}\n", k,
                          is_variable_name(name) ? name : fmt::format("signal {}", k + 1),
                          setup.offsets[k], setup.scales[k]);
  }
  std::string module = array::module_verilog(array, legend + "//\n");
  return {std::move(module),
          array::bench_verilog(array, setup.goal, task.array, setup.scaled(task.initial))};
}

}  // namespace lpcircuit
