// Many problems against several topologies.
#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "lpcircuit/simulate.h"

namespace lpcircuit {

struct CompareOptions {
  std::vector<Topology> topologies = {Topology::automatic};
  CompileOptions compile = {};
  SimulateOptions simulate = {};
  int jobs = 0;  // 0 for all cores.
  Progress progress = {};
};

struct Comparison {
  std::string file = {};
  Topology topology = Topology::automatic;  // As built, if a circuit was.
  std::string failure = {};  // If not empty, a bad file or a failed simulator left no result.
  bool simulator_failed = false;
  size_t columns = 0;
  PartCounts counts = {};
  double reference_seconds = 0;
  Result result = {};  // Without its waveforms.
  bool unsuited =
      false;  // The failure is only that this topology cannot take what another one did.
};

// One entry for each file and topology, in that order. A failure is an entry like any other.
std::vector<Comparison> compare(const std::vector<std::filesystem::path>& files,
                                const CompareOptions& options = {});

}  // namespace lpcircuit
