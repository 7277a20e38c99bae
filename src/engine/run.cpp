#include "engine/run.h"

#include <fmt/format.h>

#include "base/packed.h"
#include "base/time_limit.h"
#include "lpcircuit/error.h"

namespace lpcircuit {

std::string pack(const Run& run) {
  return packed(run.ending, run.steps, run.volts, run.trace.times, run.trace.volts, run.state);
}

Run unpack(std::string_view bytes) {
  Run run;
  unpack_into(bytes, run.ending, run.steps, run.volts, run.trace.times, run.trace.volts, run.state);
  return run;
}

void Deadline::check() const {
  if (cancel_ != nullptr && cancel_->load()) throw Cancelled();
  TimeLimit::check();
  const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - start_;
  if (seconds_ > 0 && spent.count() > seconds_) {
    throw TimeoutError(
        fmt::format("the simulation passed its wall-clock limit of {} s (--timeout)", seconds_));
  }
}

}  // namespace lpcircuit
