#include "engine/native/transient.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "base/ensure.h"
#include "base/stage.h"
#include "engine/native/stepper.h"
#include "engine/recorder.h"
#include "parts/part_parameters.h"

namespace lpcircuit {
namespace {

// A current of siemens times the formula, into the node.
void drive(Network& network, Node node, const Formula& formula, double siemens) {
  network.branches.push_back({ground, node, ground, ground, siemens, formula.constant});
  for (const auto& [other, weight] : formula.terms)
    network.branches.push_back({ground, node, other, ground, siemens * weight});
}

void load(Network& network, Node node, double siemens) {
  network.branches.push_back({node, ground, node, ground, siemens});
}

Network loop_network(const Deck& deck, Circuit circuit) {
  const std::vector<Source> followers = take_live_sources(circuit);
  Network network = build_network(circuit, at_level(deck.parts, deck.level));
  for (const Source& source : followers) {
    drive(network, source.node, {source.volts}, stiff_siemens);
    drive(network, source.node, circuit.inputs[source.input].formula.value(),
          stiff_siemens * source.volts_per_unit);
    load(network, source.node, stiff_siemens);
  }
  for (const PlantModel::Link& state : deck.plant->states) {
    drive(network, state.node, state.formula, 1);
    network.capacitors.push_back({state.node, ground, state.node, ground, 1});
  }
  for (const PlantModel::Link& readout : deck.plant->readouts) {
    drive(network, readout.node, readout.formula, 1);
    load(network, readout.node, 1);
  }
  for (const PlantModel::Course& course : deck.plant->courses) load(network, course.node, 1);
  return network;
}

}  // namespace

Run integrate(NodalSystem& system, const Transient& transient, const StepControl& control,
              const Deadline& deadline, std::span<const double> start) {
  Stepper stepper(system, transient, control);
  stepper.start_from(start);
  Recorder recorder(transient, control.bandwidth, system.network().has_drops, start);
  const double limit = transient.time_limit_seconds;
  for (long attempts = 0; stepper.seconds() < limit && attempts < control.most_steps; ++attempts) {
    if (attempts % 16 == 0) deadline.check();
    if (stepper.try_step(limit, limit / 32) && recorder.record(stepper.seconds(), stepper.volts()))
      break;
  }
  return std::move(recorder).finish();
}

Trace run_native_loop(const Deck& deck, Circuit circuit, const Deadline& deadline) {
  ensure(static_cast<bool>(deck.plant), "a deck with a plant");
  const PlantModel& plant = *deck.plant;
  NodalSystem system(loop_network(deck, std::move(circuit)));
  system.set_gates(system.network().power_on);
  Stepper stepper(system, deck.transient, {bandwidth(deck.parts), /*tolerance=*/3e-3},
                  [&](double seconds) {
                    for (const PlantModel::Course& course : plant.courses)
                      system.inject(course.node, course.volts_at(seconds));
                  });
  std::set<double> corners = {deck.transient.stop_seconds};
  for (const PlantModel::Course& course : plant.courses) {
    for (const auto& [seconds, volts] : course.points)
      corners.insert(std::min(seconds, deck.transient.stop_seconds));
  }
  Stage stage("running the loop, in percent", 100);
  LoopWatch watch(plant);
  const std::vector<Node> logged = plant.logged();
  std::vector<double> row(logged.size());
  for (const double corner : corners) {
    while (stepper.seconds() < corner) {
      deadline.check();
      if (!stepper.try_step(corner, plant.longest_step_seconds / 2)) continue;
      stage.reach(std::lround(100 * stepper.seconds() / deck.transient.stop_seconds));
      for (size_t k = 0; k < row.size(); ++k) row[k] = stepper.volts()[logged[k]];
      if (!watch.record(stepper.seconds(), row)) return std::move(watch.trace);
    }
  }
  return std::move(watch.trace);
}

}  // namespace lpcircuit
