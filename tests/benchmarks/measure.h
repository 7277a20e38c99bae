// The time and memory of a whole process.
#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

namespace lpcircuit::benchmark {

struct Cost {
  double seconds = 0;
  double megabytes = 0;  // Peak resident.
};

// Both throw if the process does not exit with 0.
Cost measure(const std::function<void()>& work);
Cost measure_command(std::vector<std::string> command);

// The fastest of several runs, which is the least disturbed.
Cost best_of(int runs, const std::vector<std::string>& command);

// A folder for this run's files.
const std::filesystem::path& scratch();

// For this process and those that it starts.
void use_one_core();

}  // namespace lpcircuit::benchmark
