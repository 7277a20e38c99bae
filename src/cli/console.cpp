#include "cli/console.h"

#include <fmt/format.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <condition_variable>
#include <cstdio>
#include <cstring>
#include <deque>
#include <mutex>

namespace lpcircuit::cli {
namespace {

namespace fs = std::filesystem;

bool is_same_file(const fs::path& a, const fs::path& b) {
  std::error_code error;
  return fs::equivalent(a, b, error) ||
         fs::absolute(a, error).lexically_normal() == fs::absolute(b, error).lexically_normal();
}

}  // namespace

void print(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    throw InputError(DiagnosticCode::cannot_write,
                     fmt::format("cannot write to standard output: {}", std::strerror(errno)));
  }
}

void print_warnings(const std::vector<Diagnostic>& warnings) {
  for (Diagnostic warning : warnings) {
    warning.message = "warning: " + warning.message;
    std::fputs((to_string(warning) + '\n').c_str(), stderr);
  }
}

Progress progress_line(const std::string& noun) {
  using Clock = std::chrono::steady_clock;
  const bool terminal = isatty(STDERR_FILENO) != 0;
  return [noun, terminal, start = Clock::now(), shown = Clock::now(), first = -1L](
             long done, long total) mutable {
    const Clock::time_point now = Clock::now();
    // A resumed study starts part of the way, and a new stage starts again.
    if (first < 0 || done <= first) {
      first = done - 1;
      start = shown;
    }
    if (done == total && terminal) std::fputs("\r\033[K", stderr);
    if (done == total || now - shown < std::chrono::milliseconds(terminal ? 100 : 10'000)) return;
    shown = now;
    const double each =
        std::chrono::duration<double>(now - start).count() / static_cast<double>(done - first);
    const std::string line = fmt::format("{} of {} {}, about {:.0f} s left", done, total, noun,
                                         each * static_cast<double>(total - done));
    std::fputs((terminal ? '\r' + line + "\033[K" : line + '\n').c_str(), stderr);
  };
}

Ticker::Ticker(std::string activity)
    : thread_([activity = std::move(activity)](const std::stop_token& stop) {
        const bool terminal = isatty(STDERR_FILENO) != 0;
        const auto start = std::chrono::steady_clock::now();
        std::mutex mutex;
        std::unique_lock lock(mutex);
        std::condition_variable_any never;
        const int first = terminal ? 2 : 5;  // Seconds.
        for (int seconds = first;; seconds += terminal ? 1 : 10) {
          never.wait_until(lock, stop, start + std::chrono::seconds(seconds), [] { return false; });
          if (stop.stop_requested()) {
            if (terminal && seconds > first) std::fputs("\r\033[K", stderr);
            return;
          }
          const std::string line = fmt::format("{}, {} s so far", activity, seconds);
          std::fputs((terminal ? fmt::format("\r{}\033[K", line) : line + '\n').c_str(), stderr);
        }
      }) {}

void check_outputs(const std::vector<std::string>& outputs,
                   const std::vector<std::string>& inputs) {
  std::vector<std::string> taken = inputs;
  for (const std::string& output : outputs) {
    std::error_code error;
    if (output.empty() || fs::is_other(output, error)) continue;
    for (const std::string& other : taken) {
      if (!is_same_file(output, other)) continue;
      throw InputError(DiagnosticCode::cannot_write,
                       "this file is already an input or another output of the command", output);
    }
    taken.push_back(output);
    const DeferredSignals deferred;
    const OutputFile trial(output);
  }
}

void write_outputs(const std::vector<Output>& outputs) {
  const DeferredSignals deferred;
  std::deque<OutputFile> files;
  for (const auto& [path, text] : outputs) {
    if (!path.empty()) files.emplace_back(path).write(text());
  }
  for (OutputFile& file : files) file.commit();
}

}  // namespace lpcircuit::cli
