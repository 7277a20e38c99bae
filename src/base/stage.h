// A part of some long work, which current_stage() reports while this object lives.
#pragma once

#include <atomic>
#include <chrono>

#include "lpcircuit/progress.h"

namespace lpcircuit {

class Stage {
 public:
  explicit Stage(std::string name, long total = 0);
  Stage(const Stage&) = delete;
  Stage& operator=(const Stage&) = delete;
  ~Stage();

  void advance() { ++done_; }  // From any thread.
  void reach(long done) { done_ = done; }
  [[nodiscard]] StageReport report() const;

 private:
  std::string name_;
  long total_;
  std::atomic<long> done_ = 0;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

void announce(const std::string& finding);

}  // namespace lpcircuit
