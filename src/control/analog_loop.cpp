#include "control/analog_loop.h"

#include <fmt/format.h>

#include <mutex>

#include "control/loop_bench.h"
#include "control/sampled_loop.h"
#include "lpcircuit/quantity.h"
#include "study/netlist.h"
#include "study/parallel.h"
#include "study/sampler.h"

namespace lpcircuit {
namespace {

// Warns of slow parts, and returns the remedy. A loop that has missed may need to be quick within a
// step. One that has not need only be quick for the plant.
std::string check_speed(const ControlTask& task, const AnalogDesign& analog, bool missed,
                        ControlResult& result) {
  if (!analog.settling_seconds) return "";
  const double own = task.step_seconds * (missed ? 1 : task.horizon);
  const bool plant_decides = result.time_constant_seconds.value_or(infinity) <= own;
  const double at_hand = plant_decides ? *result.time_constant_seconds : own;
  const double share = *analog.settling_seconds / at_hand;
  if (share <= 0.1) return "";
  const std::string remedy =
      fmt::format("parts that are {:.0f} times faster{}", 100 * share,
                  analog.rig.modelled ? ", in slew rate and parasitics as well as --gbw" : "");
  result.warnings.push_back(
      {DiagnosticCode::slow_parts, task.file, 0,
       fmt::format("the parts are too slow: the circuit settles in {}, and should take under a "
                   "tenth of the {} of {}. Try {}",
                   format_quantity(*analog.settling_seconds, "s"),
                   plant_decides ? "plant's time constant"
                   : missed      ? "controller's step"
                                 : "horizon",
                   format_quantity(at_hand, "s"), remedy)});
  return remedy;
}

std::string cause_of_miss(const AnalogDesign& analog, const std::string& faster) {
  const bool other = analog.design.topology != Topology::primal_dual;
  const CompileOptions& circuit = analog.design.options;
  const Status predicted = analog.prediction ? analog.prediction->status : Status::optimal;
  if (predicted == Status::saturated)
    return "an amplifier rests at the rails. Try a lower --full-scale";
  if (predicted == Status::inaccurate && circuit.series != Series::exact) {
    return fmt::format(
        "the resistors are rounded to {}. Try {}", to_string(circuit.series),
        other ? "--topology primal-dual, or exact values" : "a finer --series, with --pairs");
  }
  if (!faster.empty()) return "the parts are too slow for the plant. Try " + faster;
  if (!analog.settling_seconds) {
    return fmt::format("the circuit does not settle at every operating point. Try {}",
                       other ? "--topology primal-dual" : "a lower --damping or --impedance");
  }
  if (predicted != Status::optimal) {
    return fmt::format(
        "at rest, the circuit's inputs are off by {:.2g} of their range. Try more --gain{}",
        analog.prediction->relative_objective, other ? ", or --topology primal-dual" : "");
  }
  return "the circuit is predicted to be right at the points that were tried, so the best input "
         "may not be unique, or the "
         "digital loop's own sampling may matter. Try input weights above zero, or a shorter step";
}

LoopSample run_sample(const ControlTask& task, const LoopBench& bench, const Circuit& circuit,
                      const LoopScorer& scorer, const ControlOptions& options,
                      const ControlResult& nominal) {
  try {
    Trajectory loop =
        bench.run(circuit, nominal.analog->sample_engine, Deadline(options.timeout_seconds));
    if (!is_complete(task, loop)) return {Outcome::unsettled};
    const LoopScore score = scorer.score(loop);
    return {score.distance <= options.accuracy ? Outcome::optimal : Outcome::inaccurate, score,
            scorer.distance(loop, nominal.loop), std::move(loop)};
  } catch (const TimeoutError&) {
    return {Outcome::timed_out};
  } catch (const SimulatorError&) {
    return {Outcome::crashed};
  }
}

void run_nominal(const ControlTask& task, const LoopBench& bench, const AnalogDesign& analog,
                 const ControlOptions& options, ControlResult& result) {
  const Deadline deadline(options.timeout_seconds);
  const bool native = options.engine == Engine::native;
  if (native && !analog.rig.modelled)
    result.notes.emplace_back(
        "the native engine lacks the netlist's models, so it runs in ngspice");
  Engine& engine = result.analog->engine =
      native && analog.rig.modelled ? Engine::native : Engine::ngspice;
  result.loop = bench.run(bench.circuit(), engine, deadline);
  if (is_complete(task, result.loop) || options.engine != Engine::automatic || !analog.rig.modelled)
    return;
  // ngspice also gives up where it needs a step too short for it, which is no fault of the circuit.
  Trajectory second = bench.run(bench.circuit(), Engine::native, deadline);
  if (!is_complete(task, second)) return;
  result.notes.emplace_back("ngspice gave up on the loop, so the native engine ran it");
  result.loop = std::move(second);
  engine = Engine::native;
}

// The native engine is far quicker, and is trusted with the samples once it has matched ngspice.
Engine engine_for_samples(const LoopBench& bench, const LoopScorer& scorer,
                          const AnalogDesign& analog, const ControlOptions& options,
                          ControlResult& result) {
  if (options.engine != Engine::automatic || !analog.rig.modelled ||
      result.analog->engine == Engine::native)
    return result.analog->engine;
  const Trajectory native =
      bench.run(bench.circuit(), Engine::native, Deadline(options.timeout_seconds));
  if (native.seconds == result.loop.seconds &&
      scorer.distance(native, result.loop) <= options.accuracy / 4)
    return Engine::native;
  result.notes.emplace_back(
      "the native engine and ngspice disagree on the nominal loop, so ngspice runs the samples");
  return Engine::ngspice;
}

void run_samples(const ControlTask& task, const LoopBench& bench, const LoopScorer& scorer,
                 const ControlOptions& options, ControlResult& result) {
  constexpr long most_kept_loops = 100;
  const Sampler sampler(bench.circuit(), result.variation);
  result.samples.resize(options.samples);
  std::mutex mutex;
  long done = 0;
  run_parallel(options.samples, options.jobs, [&]() -> Task {
    return [&, circuit = bench.circuit()](long index) mutable {
      sampler.draw(index, circuit);
      result.samples[index] = run_sample(task, bench, circuit, scorer, options, result);
      if (index >= most_kept_loops) result.samples[index].loop = {};
      const std::scoped_lock lock(mutex);
      if (options.progress) options.progress(++done, options.samples);
    };
  });
}

}  // namespace

void run_analog_loop(const ControlTask& task, const Horizon& horizon, const LoopScorer& scorer,
                     const ControlOptions& options, ControlResult& result) {
  const AnalogDesign analog = design_controller(task, horizon, result.digital, scorer, options);
  const Design& design = analog.design;
  result.variation = complete(options.variation, design.options.parts);
  result.warnings.insert(result.warnings.end(), design.warnings.begin(), design.warnings.end());
  const LoopBench bench(task, horizon, scorer, analog);
  result.analog = {design.topology,       design.choice,
                   design.options.level,  design.options.parts.name,
                   counts_of(analog.rig), bench.netlist(bench.circuit()),
                   bench.nodes(),         analog.settling_seconds,
                   bench.slowdown()};
  if (bench.slowdown() > 1) {
    result.notes.push_back(fmt::format(
        "the netlist's controller is {:g} times slower than these parts, since ngspice cannot span "
        "their time scale and the plant's in one run",
        bench.slowdown()));
  }

  run_nominal(task, bench, analog, options, result);
  result.score = scorer.score(result.loop);
  const std::string faster =
      check_speed(task, analog, result.score.distance > options.accuracy, result);
  if (!is_complete(task, result.loop)) {
    result.message = fmt::format(
        "the circuit oscillates or diverges at {}: {}",
        format_quantity(result.loop.seconds.empty() ? 0 : result.loop.seconds.back(), "s"),
        cause_of_miss(analog, faster));
  } else if (result.score.distance > options.accuracy) {
    result.status = Status::inaccurate;
    result.message = cause_of_miss(analog, faster);
  } else {
    result.status = Status::optimal;
  }
  if (options.samples == 0) return;
  result.analog->sample_engine = engine_for_samples(bench, scorer, analog, options, result);
  run_samples(task, bench, scorer, options, result);
}

}  // namespace lpcircuit
