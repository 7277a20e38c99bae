#include "base/time_limit.h"

#include <fmt/format.h>

#include <chrono>

#include "lpcircuit/error.h"

namespace lpcircuit {
namespace {

thread_local bool is_limited = false;
thread_local double limit_seconds = 0;
thread_local std::chrono::steady_clock::time_point limit_start;
thread_local const std::atomic<bool>* limit_cancel = nullptr;

}  // namespace

TimeLimit::TimeLimit(double seconds, const std::atomic<bool>* cancel) : holds_(!is_limited) {
  if (!holds_) return;
  is_limited = seconds > 0 || cancel != nullptr;
  limit_seconds = seconds;
  limit_start = std::chrono::steady_clock::now();
  limit_cancel = cancel;
}

TimeLimit::~TimeLimit() {
  if (holds_) is_limited = false;
}

void TimeLimit::check() {
  if (!is_limited) return;
  if (limit_cancel != nullptr && *limit_cancel) throw Cancelled();
  const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - limit_start;
  if (limit_seconds <= 0 || spent.count() <= limit_seconds) return;
  throw TimeoutError(fmt::format(
      "the loop's design and simulation passed their wall-clock limit of {} s (--timeout)",
      limit_seconds));
}

}  // namespace lpcircuit
