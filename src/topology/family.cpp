#include "topology/family.h"

#include <ranges>

#include "base/refuse.h"

namespace lpcircuit {

std::span<const Family> families() {
  static const std::array table = {
      describe_family<Topology::resistive>(),    //
      describe_family<Topology::primal_dual>(),  //
      describe_family<Topology::comparator>(),   //
      describe_family<Topology::threshold>(),    //
      describe_family<Topology::penalty>(),      //
      describe_family<Topology::splitting>(),    //
  };
  return table;
}

const Family& family_of(Topology topology) {
  return *std::ranges::find(families(), topology, &Family::id);
}

const Family& nonlinear_family() {
  return *std::ranges::find_if(families(), &Family::takes_nonlinear);
}

std::vector<Topology> topologies() { return mapped(families(), &Family::id); }

std::string_view to_string(Topology topology) {
  return topology == Topology::automatic ? "auto" : family_of(topology).name;
}

std::vector<ParameterGroup> design_parameters() {
  std::vector<ParameterGroup> groups = {
      {"Design (chosen for you unless given)",
       {{"--full-scale", "V", "Range of the largest amplifier", &CompileOptions::full_scale_volts},
        {"--impedance", "ohm", "Resistance at an amplifier's input",
         &CompileOptions::impedance_ohms},
        cost_drive_parameter,
        damping_parameter,
        {"--time-limit", "s", "Simulated time allowed", &CompileOptions::time_limit_seconds},
        start_parameter}}};
  for (const Family& family : families()) {
    ParameterGroup group{family.heading};
    for (const Parameter& parameter : family.parameters) {
      if (std::ranges::count(groups[0].parameters, parameter.flag, &Parameter::flag) == 0)
        group.parameters.push_back(parameter);
    }
    if (!group.parameters.empty()) groups.push_back(std::move(group));
  }
  return groups;
}

void require_heeded(const std::vector<std::string>& flags,
                    const std::vector<Topology>& topologies) {
  for (const std::string& flag : flags) {
    std::vector<std::string_view> takers;
    bool heeded = false;
    for (const Family& family : std::views::reverse(families())) {
      if (std::ranges::count(family.parameters, flag, &Parameter::flag) == 0) continue;
      takers.push_back(family.name);
      heeded |= std::ranges::any_of(topologies, [&](Topology topology) {
        return topology == family.id || (topology == Topology::automatic && family.takes_quadratic);
      });
    }
    const bool common = takers.size() > 2;
    if (heeded || takers.empty() || (common && topologies.size() > 1)) continue;
    if (common) refuse(Code::bad_option, "{} needs another --topology", flag);
    refuse(Code::bad_option, "{} needs --topology {}", flag, fmt::join(takers, " or "));
  }
}

}  // namespace lpcircuit
