// Runs a function in a disposable child process, for libraries that may end theirs.
#pragma once

#include <functional>
#include <string>
#include <string_view>

namespace lpcircuit {

// The child's way back. It sends the bytes, at least one, and ends the process.
class Reply {
 public:
  explicit Reply(int descriptor) : descriptor_(descriptor) {}
  [[noreturn]] void operator()(std::string_view bytes) const;
  void advance() const;  // Tells the parent of one more part of the work, and goes on.

 private:
  int descriptor_;
};

// It may run in a fresh start of the program, before any of the program's globals is constructed.
// So all that it needs must be in the request, or constant.
using ChildWork = void (*)(std::string_view request, const Reply& reply);

// Returns the child's reply. The child prints nothing, and dies with the caller. `check` is called
// during the wait, and may throw. Throws SimulatorError if the child ends without a reply. Safe
// beside other threads.
std::string run_in_child(ChildWork work, std::string_view request,
                         const std::function<void(long advances)>& check = {});

}  // namespace lpcircuit
