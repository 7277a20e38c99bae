#include "circuit/plant_model.h"

#include <cmath>

#include "base/ensure.h"

namespace lpcircuit {

double PlantModel::Course::volts_at(double seconds) const {
  ensure(!points.empty() && !(seconds < points.front().first), "a course that has begun");
  const auto next =
      std::ranges::find_if(points, [&](const auto& point) { return point.first > seconds; });
  if (next == points.end()) return points.back().second;
  const auto last = next - 1;
  return std::lerp(last->second, next->second,
                   (seconds - last->first) / (next->first - last->first));
}

std::vector<Node> PlantModel::logged() const {
  std::vector<Node> nodes;
  for (const auto* links : {&states, &readouts}) {
    for (const Link& link : *links) nodes.push_back(link.node);
  }
  return nodes;
}

std::vector<Node> PlantModel::saved() const {
  std::vector<Node> nodes = logged();
  nodes.insert(nodes.end(), probes.begin(), probes.end());
  return nodes;
}

}  // namespace lpcircuit
