// One circuit through a sequence of instances.

#include <algorithm>

#include "base/refuse.h"
#include "base/stage.h"
#include "compile/instance_solver.h"
#include "compile/netlist.h"
#include "reference/stopwatch.h"
#include "simulate/conditions.h"
#include "simulate/instance_stream.h"
#include "simulate/runner.h"
#include "topology/family.h"

namespace lpcircuit {
namespace {

std::string first_outside(const Design& design, std::span<const InputRange> ranges,
                          const std::vector<double>& values) {
  for (size_t k = 0; k < ranges.size(); ++k) {
    if (values[k] >= ranges[k].low && values[k] <= ranges[k].high) continue;
    return fmt::format("{} = {:.6g} is outside its range of {:.6g} to {:.6g}",
                       design.inputs[k].input, values[k], ranges[k].low, ranges[k].high);
  }
  return "";
}

bool has_optimizer(const InstanceResult& result) { return result.status <= Status::unsettled; }

// Higher is worse. Among failures of one kind, the first is the one to look at.
std::pair<int, double> badness(const InstanceResult& result) {
  if (result.status == Status::optimal) return {0, worst_error(result.error)};
  return {has_optimizer(result) ? 2 : 1, 0};
}

class Tally {
 public:
  explicit Tally(bool keep_all) : keep_all_(keep_all) {}

  void add(InstanceResult result) {
    constexpr size_t most_remarkable = 10;
    constexpr size_t most_kept = 1024;
    ++summary_.count;
    ++summary_.statuses[result.status];
    summary_.outside += result.outside ? 1 : 0;
    if (result.settling_seconds) {
      summary_.worst_settling_seconds =
          std::max(summary_.worst_settling_seconds, result.settling_seconds);
      summary_.worst_error = std::max(summary_.worst_error, worst_error(result.error));
    }
    if ((result.outside || result.status != Status::optimal) &&
        summary_.remarkable.size() < most_remarkable)
      summary_.remarkable.push_back(result);
    if (!keep_all_ && summary_.results.size() == most_kept) {
      stride_ *= 2;
      std::erase_if(summary_.results,
                    [&](const InstanceResult& kept) { return kept.index % stride_ != 0; });
    }
    if (result.index % stride_ == 0) summary_.results.push_back(std::move(result));
  }

  InstanceSummary finish() && {
    std::vector<double> errors, seconds;
    for (const InstanceResult& result : summary_.results) {
      if (!result.settling_seconds) continue;
      errors.push_back(worst_error(result.error));
      seconds.push_back(*result.settling_seconds);
    }
    summary_.median_error = median_of(errors);
    if (!seconds.empty()) summary_.median_settling_seconds = median_of(seconds);
    return std::move(summary_);
  }

 private:
  static double median_of(std::vector<double>& values) {
    std::ranges::sort(values);
    return values.empty() ? 0 : (values[values.size() / 2] + values[(values.size() - 1) / 2]) / 2;
  }

  bool keep_all_;
  long stride_ = 1;
  InstanceSummary summary_;
};

}  // namespace

InstanceRun simulate_instances(const Design& design, const Instances& instances,
                               const InstanceOptions& options) {
  const digital::Stopwatch stopwatch;
  if (!design.rig || instances.count == 0)
    refuse({instances.file}, Code::bad_option,
           "--instances needs a circuit, and at least one instance");
  if (const std::optional<Design> changed = under_conditions(design, options.simulate))
    return simulate_instances(*changed, instances, options);
  const SolvedInstances solved(design, instances);
  const Testbench& testbench = testbench_of(design);
  constexpr long most_ngspice_work = 1000;  // Op-amps times instances.
  Result result;
  result.engine =
      choose_engine(testbench, options.simulate.engine,
                    solved.count() * design.counts.opamps > most_ngspice_work, result.notes);
  RunningCircuit circuit(design, accuracy_of(design.options, options.simulate));
  Tally tally(options.keep_all);
  InstanceResult worst;
  Run worst_run;
  std::optional<Verdict> worst_verdict;
  Stage stage("solving the instances", solved.count());
  for (long index = 0; index < solved.count(); ++index, stage.advance()) {
    const SolvedInstance instance = solved.at(index);
    const std::string outside = first_outside(design, solved.ranges(), instance.values);
    InstanceResult line{index, instance.line, instance.reference.status, !outside.empty(), outside};
    std::optional<Verdict> verdict = circuit.solve(instance, solved.ranges(), result.engine,
                                                   Deadline(options.simulate.timeout_seconds));
    if (verdict) {
      line.status = verdict->status;
      line.objective = verdict->objective;
      line.reference_objective = instance.reference.objective;
      line.error = verdict->errors;
      if (line.status != Status::unsettled)
        line.settling_seconds = verdict->refinement
                                    ? verdict->refinement->seconds
                                    : settling_seconds(testbench, circuit.last_run().trace);
      if (verdict->refinement) line.rounds = verdict->refinement->rounds;
      line.x = verdict->x;
      line.reference_x = instance.reference.x;
    }
    if (index == 0 || badness(line) > badness(worst)) {
      worst = line;
      worst_run = circuit.last_run();
      worst_verdict = std::move(verdict);
    }
    if (options.each) options.each(line);
    tally.add(std::move(line));
    if (options.progress) options.progress(index + 1, solved.count());
  }

  const std::vector<double> values = solved.at(worst.index).values;
  InstanceSolver solver(design.problem, solved.ranges());
  InstanceRun run{std::move(tally).finish(), with_inputs(design, values, solver.solve(values)),
                  std::move(result)};
  run.summary.worst_line = worst.line;
  run.summary.engine = run.result.engine;
  if (worst_verdict) {
    NodalSystem system(network_of(testbench.deck, testbench_of(run.design).deck.circuit));
    complete_result(run.design, Judge(run.design, accuracy_of(design.options, options.simulate)),
                    options.simulate, system, std::move(worst_run), *worst_verdict, run.result);
  } else {
    run.result = simulate(run.design);
  }
  if (!run.result.message.empty())
    run.result.message = fmt::format("on line {}, {}", worst.line, run.result.message);
  if (family_of(design.topology).fades)
    run.result.notes.emplace_back("this circuit is switched off and on for each instance");
  run.result.wall_seconds = stopwatch.seconds();
  return run;
}

}  // namespace lpcircuit
