#include "engine/native/transient.h"

#include "engine/native/stepper.h"
#include "engine/recorder.h"

namespace lpcircuit {

Run integrate(NodalSystem& system, const Transient& transient, const StepControl& control,
              const Deadline& deadline, std::span<const double> start) {
  Stepper stepper(system, transient, control);
  stepper.start_from(start);
  Recorder recorder(transient, control.bandwidth, system.network().has_drops, start);
  const double limit = transient.time_limit_seconds;
  for (long attempts = 0; stepper.seconds() < limit && attempts < control.most_steps; ++attempts) {
    if (attempts % 16 == 0) deadline.check();
    if (stepper.try_step(limit, limit / 32) && recorder.record(stepper.seconds(), stepper.volts()))
      break;
  }
  return std::move(recorder).finish();
}

}  // namespace lpcircuit
