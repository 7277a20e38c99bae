// What every engine takes and returns.
#pragma once

#include <atomic>
#include <chrono>
#include <string>
#include <string_view>
#include <vector>

namespace lpcircuit {

// The probes' voltages over time.
struct Trace {
  std::vector<double> times;
  std::vector<double> volts;  // One row of probes for each time.
};

struct Run {
  enum class Ending {
    settled,
    time_limit,
    restless,  // Kept swinging over so many steps that the time limit was out of reach.
    diverged,
    rippling,  // Kept oscillating, but by less than 0.3% of full scale.
  };
  Ending ending = Ending::time_limit;
  std::vector<double> volts = {};  // At the end, for each node of the circuit's Network.
  Trace trace = {};
  long steps = 0;
  // From ngspice: the .ic lines that start another run where this one ended.
  std::string state = {};

  [[nodiscard]] bool has_settled() const {
    return ending == Ending::settled || ending == Ending::rippling;
  }
};

// For the way back from a worker process.
std::string pack(const Run& run);
Run unpack(std::string_view bytes);

// The wall-clock limit of one run.
class Deadline {
 public:
  Deadline() = default;
  explicit Deadline(double seconds, const std::atomic<bool>* cancel = nullptr)
      : seconds_(seconds), cancel_(cancel) {}

  // Throws TimeoutError or Cancelled.
  void check() const;

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  double seconds_ = 0;  // 0 for no limit.
  const std::atomic<bool>* cancel_ = nullptr;
};

}  // namespace lpcircuit
