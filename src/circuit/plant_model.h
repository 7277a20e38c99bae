// What a controller is coupled to: a linear plant, and references that move. None of it is a part.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "circuit/circuit.h"

namespace lpcircuit {

struct PlantModel {
  struct Link {
    Node node;
    Formula formula;
    std::string title;
    Node clock = ground;  // If there is one, a slope holds only while it is high.
  };
  struct Clock {
    Node node;
    double rise_seconds, width_seconds, period_seconds;
    std::string title;
  };
  struct Course {
    Node node;
    std::vector<std::pair<double, double>> points;  // Seconds and volts, from time zero.
    std::string title;

    [[nodiscard]] double volts_at(double seconds) const;
  };
  std::vector<Link> states = {};    // The formula is the node's slope, in volts a second.
  std::vector<Link> readouts = {};  // The formula is its voltage.
  std::vector<Course> courses = {};
  double longest_step_seconds = 0;
  std::vector<Clock> clocks = {};
  std::vector<Link> next_states = {};  // Of a discrete plant. They are as `states`, but not logged.
  std::vector<Node> probes = {};       // Of the controller, which ngspice records too.

  // The states' nodes, then the readouts'.
  [[nodiscard]] std::vector<Node> logged() const;
  [[nodiscard]] std::vector<Node> saved() const;  // Those, then the probes.
};

}  // namespace lpcircuit
