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

std::mutex console_mutex;
bool shows_progress = false;  // On the terminal's last line.

void clear_progress_line() {
  if (std::exchange(shows_progress, false)) std::fputs("\r\033[K", stderr);
}

std::string words_of(const StageReport& stage) {
  if (!stage.seconds_left) return fmt::format("{}, {:.0f} s so far", stage.name, stage.seconds);
  return fmt::format("{}: {} of {}, about {:.0f} s left", stage.name, stage.done, stage.total,
                     *stage.seconds_left);
}

}  // namespace

void print_note(const std::string& text) {
  const std::scoped_lock lock(console_mutex);
  clear_progress_line();
  std::fputs((text + (text.ends_with('\n') ? "" : "\n")).c_str(), stderr);
}

void print(std::string_view text) {
  const std::scoped_lock lock(console_mutex);
  clear_progress_line();
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    throw InputError(DiagnosticCode::cannot_write,
                     fmt::format("cannot write to standard output: {}", std::strerror(errno)));
  }
}

void print_warnings(const std::vector<Diagnostic>& warnings) {
  for (Diagnostic warning : warnings) {
    warning.message = "warning: " + warning.message;
    print_note(to_string(warning));
  }
}

ProgressLine::ProgressLine()
    : thread_([](const std::stop_token& stop) {
        const bool terminal = isatty(STDERR_FILENO) != 0;
        const std::chrono::milliseconds pause(terminal ? 250 : 5000);
        std::unique_lock lock(console_mutex);
        std::condition_variable_any never;
        while (!never.wait_for(lock, stop, pause, [&] { return stop.stop_requested(); })) {
          const std::optional<StageReport> stage = current_stage();
          clear_progress_line();
          if (stage) std::fputs((words_of(*stage) + (terminal ? "" : "\n")).c_str(), stderr);
          shows_progress = stage && terminal;
        }
        clear_progress_line();
      }) {
  on_finding(print_note);
}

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

void write_outputs(const std::vector<Output>& outputs,
                   const std::function<void()>& before_renaming) {
  const DeferredSignals deferred;
  std::deque<OutputFile> files;
  for (const auto& [path, text] : outputs) {
    if (!path.empty()) files.emplace_back(path).write(text());
  }
  if (before_renaming) before_renaming();
  for (OutputFile& file : files) file.commit();
}

}  // namespace lpcircuit::cli
