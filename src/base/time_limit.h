// A wall-clock limit on all that this thread does, however deep in a search it is.
#pragma once

#include <atomic>
#include <chrono>

namespace lpcircuit {

class TimeLimit {
 public:
  // It holds while this object lives, unless an earlier one does. 0 for none. Once `cancel` is set,
  // the time is up.
  explicit TimeLimit(double seconds, const std::atomic<bool>* cancel = nullptr);
  TimeLimit(const TimeLimit&) = delete;
  TimeLimit& operator=(const TimeLimit&) = delete;
  ~TimeLimit();

  // Throws TimeoutError or Cancelled. A search may take that for one failed try, so its caller
  // checks again.
  static void check();

 private:
  double seconds_;
  const std::atomic<bool>* cancel_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

}  // namespace lpcircuit
