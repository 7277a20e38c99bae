#include "base/time_limit.h"

#include <fmt/format.h>

#include <chrono>

#include "lpcircuit/error.h"

namespace lpcircuit {
namespace {

thread_local double limit_seconds = 0;
thread_local std::chrono::steady_clock::time_point limit_start;

}  // namespace

TimeLimit::TimeLimit(double seconds) : holds_(limit_seconds <= 0) {
  if (!holds_) return;
  limit_seconds = seconds;
  limit_start = std::chrono::steady_clock::now();
}

TimeLimit::~TimeLimit() {
  if (holds_) limit_seconds = 0;
}

void TimeLimit::check() {
  if (limit_seconds <= 0) return;
  const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - limit_start;
  if (spent.count() <= limit_seconds) return;
  throw TimeoutError(fmt::format(
      "the loop's design and simulation passed their wall-clock limit of {} s (--timeout)",
      limit_seconds));
}

}  // namespace lpcircuit
