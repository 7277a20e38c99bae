#include "measure.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sched.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <cstdio>
#include <stdexcept>

namespace lpcircuit::benchmark {

Cost measure(const std::function<void()>& work) {
  std::fflush(stdout);
  const auto start = std::chrono::steady_clock::now();
  const pid_t child = fork();
  if (child == 0) {
    work();
    std::fflush(stdout);
    _exit(0);
  }
  int status = -1;
  rusage usage{};
  if (child < 0 || wait4(child, &status, 0, &usage) < 0 || status != 0) {
    throw std::runtime_error("a measured process failed");
  }
  const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - start;
  return {spent.count(), static_cast<double>(usage.ru_maxrss) / 1024};
}

Cost measure_command(std::vector<std::string> command) {
  return measure([&] {
    const int nothing = open("/dev/null", O_WRONLY);
    dup2(nothing, STDOUT_FILENO);
    dup2(nothing, STDERR_FILENO);
    std::vector<char*> words;
    for (std::string& word : command) words.push_back(word.data());
    words.push_back(nullptr);
    execvp(words[0], words.data());
    _exit(127);
  });
}

Cost best_of(int runs, const std::vector<std::string>& command) {
  Cost best = measure_command(command);
  while (--runs > 0) {
    if (const Cost cost = measure_command(command); cost.seconds < best.seconds) best = cost;
  }
  return best;
}

const std::filesystem::path& scratch() {
  static const std::filesystem::path folder =
      std::filesystem::temp_directory_path() / fmt::format("lpcircuit-benchmark-{}", getpid());
  return folder;
}

void use_one_core() {
  cpu_set_t cores;
  CPU_ZERO(&cores);
  CPU_SET(sched_getcpu(), &cores);
  sched_setaffinity(0, sizeof cores, &cores);
}

}  // namespace lpcircuit::benchmark
