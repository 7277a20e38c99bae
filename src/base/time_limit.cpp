#include "base/time_limit.h"

#include <fmt/format.h>

#include "lpcircuit/error.h"

namespace lpcircuit {
namespace {

thread_local const TimeLimit* holding = nullptr;

}  // namespace

TimeLimit::TimeLimit(double seconds, const std::atomic<bool>* cancel)
    : seconds_(seconds), cancel_(cancel) {
  if (holding == nullptr && (seconds > 0 || cancel != nullptr)) holding = this;
}

TimeLimit::~TimeLimit() {
  if (holding == this) holding = nullptr;
}

void TimeLimit::check() {
  if (holding == nullptr) return;
  if (holding->cancel_ != nullptr && *holding->cancel_) throw Cancelled();
  const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - holding->start_;
  if (holding->seconds_ <= 0 || spent.count() <= holding->seconds_) return;
  throw TimeoutError(fmt::format(
      "the loop's design and simulation passed their wall-clock limit of {} s (--timeout)",
      holding->seconds_));
}

}  // namespace lpcircuit
