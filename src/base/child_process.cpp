#include "base/child_process.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <cstring>

#include "lpcircuit/error.h"

namespace lpcircuit {
namespace {

constexpr int reply_descriptor = 3;

[[noreturn]] void fail(std::string_view what) {
  throw SimulatorError(
      fmt::format("cannot start the simulator: {}: {}", what, std::strerror(errno)));
}

// Kills and reaps the process on every way out.
class Child {
 public:
  Child(pid_t pid, int descriptor) : pid_(pid), descriptor_(descriptor) {}
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child() {
    close(descriptor_);
    if (pid_ == 0) return;
    kill(pid_, SIGKILL);
    wait();
  }

  [[nodiscard]] std::string read_all(const std::function<void()>& check) const {
    std::string bytes;
    std::array<char, 65536> buffer{};
    while (true) {
      if (check) check();
      pollfd ready{descriptor_, POLLIN, 0};
      if (poll(&ready, 1, /*milliseconds*/ 20) <= 0) continue;
      const ssize_t count = read(descriptor_, buffer.data(), buffer.size());
      if (count > 0) {
        bytes.append(buffer.data(), count);
      } else if (count == 0 || errno != EINTR) {
        return bytes;
      }
    }
  }

  int wait() {
    int status = 0;
    while (waitpid(pid_, &status, 0) < 0 && errno == EINTR) {
    }
    pid_ = 0;
    return status;
  }

 private:
  pid_t pid_;
  int descriptor_;
};

[[noreturn]] void become_child(pid_t parent, int descriptor,
                               const std::function<void(const Reply&)>& work) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (getppid() != parent) _exit(1);
  // Ctrl-C reaches the whole process group. The parent decides what it means.
  std::signal(SIGINT, SIG_IGN);
  std::signal(SIGTERM, SIG_DFL);
  dup2(descriptor, reply_descriptor);
  const int nothing = open("/dev/null", O_RDWR);
  for (int standard = 0; standard < reply_descriptor; ++standard) dup2(nothing, standard);
  // Another child's pipe, held open here, would hide that child's end from its reader.
  closefrom(reply_descriptor + 1);
  try {
    work(Reply(reply_descriptor));
  } catch (...) {
    _exit(2);
  }
  _exit(1);
}

}  // namespace

void Reply::operator()(std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t count = write(descriptor_, bytes.data(), bytes.size());
    if (count < 0 && errno != EINTR) _exit(1);
    if (count > 0) bytes.remove_prefix(count);
  }
  _exit(0);
}

std::string run_in_child(const std::function<void(const Reply&)>& work,
                         const std::function<void()>& check) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) fail("pipe");
  const pid_t parent = getpid();
  const pid_t pid = fork();
  if (pid == 0) become_child(parent, ends[1], work);
  close(ends[1]);
  Child child(std::max(pid, 0), ends[0]);
  if (pid < 0) fail("fork");

  std::string bytes = child.read_all(check);
  const int status = child.wait();
  if (WIFSIGNALED(status)) {
    throw SimulatorError(fmt::format("the simulator crashed ({})", strsignal(WTERMSIG(status))));
  }
  if (WEXITSTATUS(status) != 0) throw SimulatorError("the simulator quit without a result");
  return bytes;
}

}  // namespace lpcircuit
