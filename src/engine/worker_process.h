// Runs a function in a disposable child process.
#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "engine/run.h"

namespace lpcircuit {

// The child's way back. It sends the bytes and ends the process.
class Reply {
 public:
  explicit Reply(int descriptor) : descriptor_(descriptor) {}
  [[noreturn]] void operator()(std::string_view bytes) const;

 private:
  int descriptor_;
};

// The child starts in an empty private folder, and dies with the caller. Returns its reply.
// Throws SimulatorError if it crashed, and what `deadline` throws.
std::string run_in_worker(const std::function<void(const Reply&)>& work, const Deadline& deadline);

}  // namespace lpcircuit
