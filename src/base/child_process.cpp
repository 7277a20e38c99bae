#include "base/child_process.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <spawn.h>
#include <sys/auxv.h>
#include <sys/prctl.h>
#include <sys/single_threaded.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstring>

#include "base/packed.h"
#include "lpcircuit/error.h"

namespace lpcircuit {
namespace {

constexpr int parent_descriptor = 3;
constexpr const char* own_program = "/proc/self/exe";
constexpr std::string_view child_name = "lpcircuit-worker";
// The child sends the first for each advance, and the second before its reply.
constexpr char advance_mark = '.', reply_mark = '!';

[[noreturn]] void fail(int error) {
  throw SimulatorError(fmt::format("cannot start the simulator: {}", std::strerror(error)));
}

// Sends the bytes, and returns all that comes back until the other side has finished.
std::string exchange(int descriptor, std::string_view request,
                     const std::function<void(long)>& check) {
  std::string bytes;
  std::array<char, 65536> buffer{};
  while (true) {
    if (check) check(static_cast<long>(std::min(bytes.find(reply_mark), bytes.size())));
    pollfd ready{descriptor, static_cast<short>(request.empty() ? POLLIN : POLLIN | POLLOUT), 0};
    if (poll(&ready, 1, /*milliseconds*/ 20) <= 0) continue;
    if (ready.revents == POLLOUT) {
      const ssize_t count =
          send(descriptor, request.data(), request.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
      if (count > 0) request.remove_prefix(count);
      if (request.empty()) shutdown(descriptor, SHUT_WR);
    } else if (const ssize_t count = read(descriptor, buffer.data(), buffer.size()); count > 0) {
      bytes.append(buffer.data(), count);
    } else if (count == 0 || errno != EINTR) {
      return bytes;
    }
  }
}

// Kills and reaps the process on every way out.
struct Child {
  pid_t pid;
  int descriptor;

  ~Child() {
    close(descriptor);
    if (pid == 0) return;
    kill(pid, SIGKILL);
    wait();
  }

  int wait() {
    int status = 0;
    while (waitpid(pid, &status, 0) < 0 && errno == EINTR) {
    }
    pid = 0;
    return status;
  }
};

// Ctrl-C reaches the whole process group. The parent decides what it means.
sigset_t blocked_signals() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGINT);
  return signals;
}

[[noreturn]] void serve_parent() {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  try {
    const std::string bytes = exchange(parent_descriptor, {}, {});
    pid_t parent = 0;
    ChildWork work = nullptr;
    const std::string_view request = unpack_into(bytes, parent, work);
    if (getppid() == parent) work(request, Reply(parent_descriptor));
  } catch (...) {
    _exit(2);
  }
  _exit(1);
}

// Any program that links this file becomes a child here, before its own constructors and main().
[[gnu::constructor(101)]] void serve_if_child() {
  if (program_invocation_name != child_name) return;
  if (getauxval(AT_SECURE) != 0) _exit(1);  // Its caller may have fewer rights.
  prctl(PR_SET_NAME, child_name.data());
  serve_parent();
}

// Not if this code is in a plug-in, or the program has rights of its own or was run by ld.so.
bool can_start_afresh() {
  Dl_info ours{};
  Dl_info program{};
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  return dladdr(reinterpret_cast<void*>(getauxval(AT_PHDR)), &program) != 0 &&
         dladdr(reinterpret_cast<void*>(&serve_if_child), &ours) != 0 &&
         ours.dli_fbase == program.dli_fbase && getauxval(AT_BASE) != 0 &&
         getauxval(AT_SECURE) == 0 && access(own_program, X_OK) == 0;
}

// Both return 0 or an error number, and leave the child no other descriptor: another child's, held
// open there, would hide that child's end from its reader.
int start_afresh(int descriptor, pid_t& pid) {
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, descriptor, parent_descriptor);
  for (int standard = 0; standard < parent_descriptor; ++standard)
    posix_spawn_file_actions_addopen(&files, standard, "/dev/null", O_RDWR, 0);
  posix_spawn_file_actions_addclosefrom_np(&files, parent_descriptor + 1);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  const sigset_t blocked = blocked_signals();
  posix_spawnattr_setsigmask(&attributes, &blocked);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
  std::string name(child_name);
  const std::array<char*, 2> arguments = {name.data(), nullptr};
  const int error = posix_spawn(&pid, own_program, &files, &attributes, arguments.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  return error;
}

int start_as_copy(int descriptor, pid_t& pid) {
  pid = fork();
  if (pid != 0) return pid < 0 ? errno : 0;
  const sigset_t blocked = blocked_signals();
  sigprocmask(SIG_SETMASK, &blocked, nullptr);
  std::signal(SIGTERM, SIG_DFL);
  dup2(descriptor, parent_descriptor);
  const int nothing = open("/dev/null", O_RDWR);
  for (int standard = 0; standard < parent_descriptor; ++standard) dup2(nothing, standard);
  closefrom(parent_descriptor + 1);
  serve_parent();
}

}  // namespace

void Reply::advance() const {
  if (write(descriptor_, &advance_mark, 1) < 0 && errno != EINTR) _exit(1);
}

void Reply::operator()(std::string_view bytes) const {
  for (std::string_view rest : {std::string_view(&reply_mark, 1), bytes}) {
    while (!rest.empty()) {
      const ssize_t count = write(descriptor_, rest.data(), rest.size());
      if (count < 0 && errno != EINTR) _exit(1);
      if (count > 0) rest.remove_prefix(count);
    }
  }
  _exit(0);
}

std::string run_in_child(ChildWork work, std::string_view request,
                         const std::function<void(long)>& check) {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) fail(errno);
  // A copy is quicker, but would inherit every lock that another thread holds, for ever.
  const bool afresh = __libc_single_threaded == 0 && can_start_afresh();
  pid_t pid = 0;
  const int error = afresh ? start_afresh(ends[1], pid) : start_as_copy(ends[1], pid);
  close(ends[1]);
  Child child{error == 0 ? pid : 0, ends[0]};
  if (error != 0) fail(error);

  std::string bytes = exchange(ends[0], packed(getpid(), work).append(request), check);
  bytes.erase(0, std::min(bytes.find(reply_mark), bytes.size()) + 1);
  const int status = child.wait();
  if (WIFSIGNALED(status))
    throw SimulatorError(fmt::format("the simulator crashed ({})", strsignal(WTERMSIG(status))));
  if (WEXITSTATUS(status) != 0 || bytes.empty())
    throw SimulatorError("the simulator quit without a result");
  return bytes;
}

}  // namespace lpcircuit
