#include "simulate/instance_stream.h"

#include <fmt/format.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "base/ensure.h"
#include "base/hash.h"
#include "compile/instance_solver.h"
#include "compile/samples.h"
#include "reference/uniqueness.h"
#include "simulate/runner.h"
#include "topology/family.h"

namespace lpcircuit {
namespace {

// A record is the line, the status, the objective and uniqueness, then the inputs, and then x.
constexpr size_t record_head = 4;

[[noreturn]] void fail_to_store() {
  throw SimulatorError(
      fmt::format("cannot keep the instances in a temporary file: {}", std::strerror(errno)));
}

}  // namespace

SolvedInstances::SolvedInstances(const Design& design, const Instances& instances)
    : ranges_(input_ranges(design.problem, design.options)),
      columns_(design.problem.columns.size()),
      file_(std::tmpfile(), std::fclose) {
  const std::vector<size_t> indices = match_inputs(design.problem, ranges_, instances);
  if (!file_) fail_to_store();
  // A value that was typed into the netlist does not widen the range that it was compiled for.
  for (size_t k = 0; k < ranges_.size(); ++k) {
    ranges_[k].low = design.options.inputs[k].low;
    ranges_[k].high = design.options.inputs[k].high;
  }
  InstanceSolver solver(design.problem, ranges_);
  std::vector<double> values = nominal_values(ranges_);
  Hash hash;
  instances.for_each([&](const Instance& instance) {
    for (size_t k = 0; k < indices.size(); ++k) {
      if (indices[k] < values.size()) values[indices[k]] = instance.values[k];
    }
    hash.add({reinterpret_cast<const char*>(values.data()), values.size() * sizeof(double)});
    const Reference& reference = solver.solve(values);
    std::vector<double> record = {static_cast<double>(instance.line),
                                  static_cast<double>(reference.status), reference.objective,
                                  optimizer_is_unique(solver.problem(), reference) ? 1.0 : 0.0};
    record.insert(record.end(), values.begin(), values.end());
    record.insert(record.end(), reference.x.begin(), reference.x.end());
    record.resize(record_head + values.size() + columns_);
    if (std::fwrite(record.data(), sizeof(double), record.size(), file_.get()) != record.size())
      fail_to_store();
    ++count_;
    any_solvable_ |= reference.status == Status::optimal;
  });
  if (std::fflush(file_.get()) != 0) fail_to_store();
  digest_ = hash.value;
}

SolvedInstance SolvedInstances::at(long index) const {
  ensure(index >= 0 && index < count_, "an instance that was stored");
  std::vector<double> record(record_head + ranges_.size() + columns_);
  const auto bytes = static_cast<ssize_t>(record.size() * sizeof(double));
  if (pread(fileno(file_.get()), record.data(), bytes, index * bytes) != bytes) fail_to_store();
  const auto x = record.end() - static_cast<long>(columns_);
  SolvedInstance instance{static_cast<int>(record[0]),
                          {record.begin() + record_head, x},
                          {static_cast<Status>(record[1]), record[2]},
                          record[3] != 0};
  if (instance.reference.status == Status::optimal) instance.reference.x.assign(x, record.end());
  return instance;
}

RunningCircuit::RunningCircuit(const Design& design, const Accuracy& accuracy)
    : design_(design),
      deck_(testbench_of(design).deck),
      accuracy_(accuracy),
      problem_(design.problem),
      circuit_(deck_.circuit),
      system_(network_of(deck_, circuit_)) {}

void RunningCircuit::replace(const Circuit& circuit,
                             const std::optional<std::vector<double>>& near) {
  ensure(circuit.parts.size() == circuit_.parts.size(), "the design's circuit with other values");
  for (size_t k = 0; k < circuit.parts.size(); ++k)
    circuit_.parts[k].device = circuit.parts[k].device;
  circuit_.inputs = circuit.inputs;
  circuit_.celsius = circuit.celsius;
  circuit_.draw = circuit.draw;
  system_.reload(network_of(deck_, circuit_));
  run_ = {};
  near_ = near;
  solutions_ = rivalled_ = 0;
  refined_.reset();
}

RefinedBoard& RunningCircuit::refined(Engine engine) {
  if (refined_) return *refined_;
  if (!near_ || engine != Engine::native)
    return refined_.emplace(design_, circuit_, engine, /*quick=*/false);
  system_.plan();  // Once for all samples.
  return refined_.emplace(design_, SimulatedConverters(design_, circuit_, system_, *near_));
}

void RunningCircuit::run_transient(Engine engine, const Deadline& deadline) {
  // Only a circuit without rails can diverge, and it has no way back.
  if (family_of(design_.topology).fades || run_.ending == Run::Ending::diverged) run_ = {};
  run_ = run_circuit(design_, circuit_, system_, engine, deadline, run_);
  if (near_) near_ = run_.volts;
}

// Only a stable equilibrium is taken. Where an unstable circuit ends up, latched or oscillating, is
// for a transient to show. So is which of several equilibria it reaches.
Verdict RunningCircuit::solve(const Judge& judge, Engine engine, const Deadline& deadline) {
  deadline.check();
  if (is_refined(design_)) return refined(engine).solve(circuit_.input_values(), judge, deadline);
  bool forks = false;
  EquilibriumSearch search = search_from_nearby(deck_);
  search.forks = &forks;
  std::optional<std::vector<double>> volts =
      near_ && engine == Engine::native ? find_equilibrium(system_, *near_, search) : std::nullopt;
  ++solutions_;
  if (forks || (volts && has_rival(system_, *volts, search, deck_.transient.probes,
                                   deck_.parts.rail_volts))) {
    ++rivalled_;
  } else if (volts) {
    constexpr int most_solves = 20'000;
    Verdict verdict = judge.on_operating_point(system_, *volts, most_solves);
    if (verdict.status != Status::unsettled) {
      run_ = {Run::Ending::settled, *volts};
      near_ = std::move(volts);
      return verdict;
    }
  }
  run_transient(engine, deadline);
  return judge.on_run(system_, run_);
}

Verdict RunningCircuit::recover(const Judge& judge, const Deadline& deadline) {
  ensure(!run_.volts.empty(), "a circuit that has been run");
  run_ = run_disturbed(design_, circuit_, run_.volts, deadline);
  return judge.on_run(system_, run_);
}

std::optional<Verdict> RunningCircuit::solve(const SolvedInstance& instance,
                                             std::span<const InputRange> ranges, Engine engine,
                                             const Deadline& deadline) {
  circuit_.set_inputs(instance.values);
  system_.move_sources(network_of(deck_, circuit_));
  if (instance.reference.status != Status::optimal) {
    if (is_refined(design_)) {
      refined(engine).solve(instance.values, accuracy_.residual(), deadline);
    } else {
      run_transient(engine, deadline);
    }
    return std::nullopt;
  }
  set_inputs(problem_, ranges, instance.values);
  return solve(Judge(design_, accuracy_, Scorer(problem_, instance.reference, instance.unique)),
               engine, deadline);
}

}  // namespace lpcircuit
