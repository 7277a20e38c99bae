#include "control/analog/loop_testbench.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "compile/netlist.h"
#include "control/controllers.h"
#include "control/digital/sampled_loop.h"
#include "engine/native/transient.h"
#include "engine/ngspice/ngspice.h"
#include "parts/part_parameters.h"
#include "scale/scaled_problem.h"
#include "spice/writer.h"

namespace lpcircuit {
namespace {

// A signal keeps its own units where those suit a simulator's tolerances.
double scale_for(double range) {
  return range >= 0.01 && range <= 1000 ? 1 : power_of_two_above(range);
}

// The reference as seen `lead` seconds early.
std::vector<std::pair<double, double>> course_of(const Signal& signal, double lead, double scale,
                                                 double nearest) {
  std::vector<std::pair<double, double>> points = {{0, signal.reference_at(lead) / scale}};
  for (const auto& [seconds, value] : signal.reference) {
    if (seconds - lead > points.back().first + nearest) {
      points.emplace_back(seconds - lead, value / scale);
    } else if (seconds - lead > 0) {
      points.emplace_back(points.back().first + nearest, value / scale);
    }
  }
  return points;
}

}  // namespace

void stretch_time(Deck& deck, double factor) {
  deck.parts.gbw_hz /= factor;
  deck.parts.slew_volts_per_second /= factor;
  deck.parts.comparator_delay_seconds *= factor;
  deck.parts.input_farads *= factor;
  for (Part& part : deck.circuit.parts) {
    if (auto* capacitor = std::get_if<Capacitor>(&part.device)) capacitor->farads *= factor;
  }
}

LoopTestbench::LoopTestbench(const ControlTask& task, const Horizon& horizon,
                             const LoopScorer& scorer, const AnalogDesign& analog)
    : task_(task),
      horizon_(horizon),
      deck_(analog.testbench.deck),
      titles_(block_titles(analog.design.problem, analog.testbench)) {
  if (analog.design.options.refine) {
    refined_ = analog.design;
    return;
  }
  remarks_ = {
      fmt::format("The plant {} under the {} circuit, with a horizon of {} steps of {} s",
                  task.name, to_string(analog.design.topology), task.horizon, task.step_seconds),
      "Designed with " + analog.summary};
  deck_.transient.stop_seconds = task.duration_seconds;
  deck_.plant.emplace().longest_step_seconds =
      std::min(task.step_seconds / 20, task.duration_seconds / 20);
  slow_down(analog);
  add_plant(horizon, scorer, analog.testbench);
  connect_feeds(horizon);
}

// ngspice cannot take steps more than 1e11 apart in one run, and loses digits well before.
void LoopTestbench::slow_down(const AnalogDesign& analog) {
  if (!analog.testbench.modelled) return;
  const double step = task_.step_seconds;
  const double settling = analog.settling_seconds.value_or(0);
  const double most = std::min(step * bandwidth(deck_.parts) / 1e5, step / 30 / settling);
  if (most < 10) return;
  slowdown_ = std::pow(10, std::floor(std::log10(most)));
  stretch_time(deck_, slowdown_);
  remarks_.push_back(
      fmt::format("The controller's parts are {:g} times slower, and its capacitors that much "
                  "larger, than designed",
                  slowdown_));
}

void LoopTestbench::add_plant(const Horizon& horizon, const LoopScorer& scorer,
                              const Testbench& testbench) {
  const size_t states = task_.states.size();
  std::vector<Node> probes;
  for (size_t k = 0; k < task_.signal_count(); ++k) {
    const std::string node =
        k < states ? fmt::format("state{}", k + 1) : fmt::format("input{}", k - states + 1);
    nodes_.push_back({task_.signal(k).name, node, scale_for(scorer.range(k))});
    probes.push_back(deck_.circuit.add_node(node));
  }
  const AffineMap dynamics = linear_dynamics(task_).value();
  for (size_t k = 0; k < nodes_.size(); ++k) {
    const auto& [name, node, scale, offset] = nodes_[k];
    const std::string title = fmt::format("The plant's {} {} = {} * V({})",
                                          k < states ? "state" : "input", name, scale, node);
    if (k >= states) {
      const Meter& meter = testbench.x[horizon.first_column(k)];
      Formula value{meter.offset / scale};  // An input with equal limits has no amplifier.
      for (const Tap& tap : meter.taps) value.terms.emplace_back(tap.node, tap.weight / scale);
      deck_.plant->readouts.push_back({probes[k], std::move(value), title});
      continue;
    }
    Formula slope{dynamics[k].back() / scale};
    for (size_t j = 0; j < nodes_.size(); ++j) {
      if (dynamics[k][j] != 0)
        slope.terms.emplace_back(probes[j], dynamics[k][j] * nodes_[j].scale / scale);
    }
    deck_.plant->states.push_back({probes[k], std::move(slope), title});
    deck_.transient.precharges.push_back({probes[k], task_.initial[k] / scale});
  }
}

void LoopTestbench::connect_feeds(const Horizon& horizon) {
  for (size_t k = 0; k < horizon.feeds().size(); ++k) {
    const Feed& feed = horizon.feeds()[k];
    Formula& formula = deck_.circuit.inputs[k].formula.emplace(Formula{feed.constant});
    for (const auto& [state, weight] : feed.states)
      formula.terms.emplace_back(deck_.plant->states[state].node, weight * nodes_[state].scale);
    if (feed.signal < 0) continue;
    const VariableNode& own = nodes_[feed.signal];
    const Node node = deck_.circuit.add_node(fmt::format("{}_ahead{}", own.node, feed.ahead));
    formula.terms.emplace_back(node, own.scale);
    deck_.plant->courses.push_back(
        {node,
         course_of(task_.signal(feed.signal), feed.ahead * task_.step_seconds, own.scale,
                   1e-4 * task_.step_seconds),
         fmt::format("The reference of {} at step {} of the horizon", own.name, feed.ahead)});
  }
}

std::string LoopTestbench::netlist(const Circuit& circuit) const {
  if (refined_) return refined_->netlist;
  Deck deck = deck_;
  deck.circuit = circuit;
  std::string text = fmt::format("{}\n", loop_title);
  for (const std::string& remark : remarks_) text += comment_line(remark);
  return text + write_spice(deck, titles_) + ".end\n";
}

Trajectory LoopTestbench::run(const Circuit& circuit, Engine engine,
                              const Deadline& deadline) const {
  if (refined_) return run_refined_loop(task_, horizon_, *refined_, circuit, engine, deadline);
  const Trace trace = engine == Engine::native
                          ? run_native_loop(deck_, circuit, deadline)
                          : run_ngspice_loop(deck_, netlist(circuit), deadline);
  Trajectory loop{.values = std::vector<std::vector<double>>(nodes_.size())};
  size_t after = 1;
  for (const double seconds : log_times(task_)) {
    if (trace.times.size() < 2 || seconds > trace.times.back() * (1 + 1e-9)) break;
    while (after + 1 < trace.times.size() && trace.times[after] < seconds) ++after;
    const double share =
        (seconds - trace.times[after - 1]) / (trace.times[after] - trace.times[after - 1]);
    loop.seconds.push_back(seconds);
    for (size_t k = 0; k < nodes_.size(); ++k) {
      const double volts =
          std::lerp(trace.volts[(after - 1) * nodes_.size() + k],
                    trace.volts[after * nodes_.size() + k], std::clamp(share, 0.0, 1.0));
      loop.values[k].push_back(nodes_[k].scale * volts);
    }
  }
  return loop;
}

}  // namespace lpcircuit
