#include "engine/run.h"

#include <fmt/format.h>

#include <cstring>

#include "lpcircuit/error.h"

namespace lpcircuit {

std::string pack(const Run& run) {
  std::string bytes;
  const std::vector<double> head = {static_cast<double>(run.ending),
                                    static_cast<double>(run.steps)};
  for (const auto* values : {&head, &run.volts, &run.trace.times, &run.trace.volts}) {
    const size_t count = values->size();
    bytes.append(reinterpret_cast<const char*>(&count), sizeof count);
    bytes.append(reinterpret_cast<const char*>(values->data()), count * sizeof(double));
  }
  return bytes + run.state;
}

Run unpack(std::string_view bytes) {
  const char* next = bytes.data();
  Run run;
  std::vector<double> head;
  for (auto* values : {&head, &run.volts, &run.trace.times, &run.trace.volts}) {
    size_t count = 0;
    std::memcpy(&count, next, sizeof count);
    values->resize(count);
    if (count > 0) std::memcpy(values->data(), next + sizeof count, count * sizeof(double));
    next += sizeof count + count * sizeof(double);
  }
  run.ending = static_cast<Run::Ending>(head[0]);
  run.steps = static_cast<long>(head[1]);
  run.state.assign(next, bytes.data() + bytes.size());
  return run;
}

void Deadline::check() const {
  if (cancel_ != nullptr && cancel_->load()) throw Cancelled();
  const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - start_;
  if (seconds_ > 0 && spent.count() > seconds_) {
    throw TimeoutError(
        fmt::format("the simulation passed its wall-clock limit of {} s (--timeout)", seconds_));
  }
}

}  // namespace lpcircuit
