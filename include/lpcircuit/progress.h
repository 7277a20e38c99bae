// What long work is doing, for a thread that shows it to the user.
#pragma once

#include <functional>
#include <optional>
#include <string>

namespace lpcircuit {

struct StageReport {
  std::string name = {};     // Such as "running the samples".
  long done = 0, total = 0;  // A stage whose length is not known has a total of zero.
  double seconds = 0;        // Since it began.
  std::optional<double> seconds_left = {};
};

// Of all work in this process: the outermost stage that can tell its time left, or else the
// innermost. Only stages that have lasted a second count.
std::optional<StageReport> current_stage();

// `listener` is told of findings that come before a result does, such as a poor yield. Any thread
// may call it. Set it before the work starts.
void on_finding(std::function<void(const std::string&)> listener);

}  // namespace lpcircuit
