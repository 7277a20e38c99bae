#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <mutex>
#include <utility>

#include "base/refuse.h"
#include "lpcircuit/report.h"

namespace lpcircuit {
namespace {

constexpr std::array ending_signals = {SIGINT, SIGTERM, SIGHUP};

// A handler, since a mask would leave the signal to another thread.
std::atomic<int> deferred_signal = 0;
std::mutex deferral_mutex;
int deferrals = 0;
std::array<struct sigaction, ending_signals.size()> usual_actions;

}  // namespace

DeferredSignals::DeferredSignals() {
  const std::scoped_lock lock(deferral_mutex);
  if (deferrals++ > 0) return;
  // Without SA_RESTART, so that a wait for a pipe's reader ends.
  struct sigaction action {};
  action.sa_handler = [](int signal) { deferred_signal = signal; };
  for (size_t k = 0; k < ending_signals.size(); ++k) {
    sigaction(ending_signals[k], nullptr, &usual_actions[k]);
    if (usual_actions[k].sa_handler != SIG_IGN) sigaction(ending_signals[k], &action, nullptr);
  }
}

DeferredSignals::~DeferredSignals() {
  const std::scoped_lock lock(deferral_mutex);
  if (--deferrals > 0) return;
  for (size_t k = 0; k < ending_signals.size(); ++k)
    sigaction(ending_signals[k], &usual_actions[k], nullptr);
  if (const int signal = deferred_signal.exchange(0); signal != 0) std::raise(signal);
}

OutputFile::OutputFile(const std::filesystem::path& path) : name_(path.string()) {
  struct stat old {};
  const bool exists = stat(path.c_str(), &old) == 0;
  if (exists && !S_ISREG(old.st_mode)) {
    // A pipe or a device cannot be replaced.
    descriptor_ = open(path.c_str(), O_WRONLY | O_CLOEXEC);
  } else {
    std::error_code error;
    const std::filesystem::path target = exists ? std::filesystem::canonical(path, error) : path;
    static std::atomic<int> serial = 0;
    target_ = target.string();
    temporary_ = target.parent_path() / fmt::format(".lpcircuit-{}-{}", getpid(), serial++);
    descriptor_ = open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (descriptor_ >= 0 && exists) fchmod(descriptor_, old.st_mode & 0777);
  }
  if (descriptor_ < 0) fail();
}

OutputFile::~OutputFile() {
  if (descriptor_ >= 0) close(descriptor_);
  if (!temporary_.empty()) unlink(temporary_.c_str());
}

void OutputFile::fail() const {
  refuse({name_}, Code::cannot_write, "cannot write: {}", std::strerror(errno));
}

// NOLINTNEXTLINE(readability-make-member-function-const): it changes the file.
void OutputFile::write(std::string_view text) {
  while (!text.empty()) {
    if (temporary_.empty() && deferred_signal != 0) throw Cancelled();  // A pipe may wait for ever.
    const ssize_t count = ::write(descriptor_, text.data(), text.size());
    if (count < 0 && errno != EINTR) fail();
    if (count > 0) text.remove_prefix(count);
  }
}

void OutputFile::commit() {
  if (close(std::exchange(descriptor_, -1)) != 0) fail();
  if (!temporary_.empty() && rename(temporary_.c_str(), target_.c_str()) != 0) fail();
  temporary_.clear();
}

}  // namespace lpcircuit
