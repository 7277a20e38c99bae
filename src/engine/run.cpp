#include "engine/run.h"

#include <fmt/format.h>

#include "lpcircuit/error.h"

namespace lpcircuit {

void Deadline::check() const {
  if (cancel_ != nullptr && cancel_->load()) throw Cancelled();
  const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - start_;
  if (seconds_ > 0 && spent.count() > seconds_) {
    throw TimeoutError(
        fmt::format("the simulation passed its wall-clock limit of {} s (--timeout)", seconds_));
  }
}

}  // namespace lpcircuit
