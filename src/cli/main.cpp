#include <malloc.h>

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <new>

#include "cli/commands.h"

using namespace lpcircuit::cli;

int main(int argc, char** argv) {
  // Both then come back as failed writes, which are reported and cleaned up after.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  // The solvers free and allocate the same megabytes over and over. Keeping them saves page faults.
  mallopt(M_MMAP_THRESHOLD, 16 << 20);
  mallopt(M_TRIM_THRESHOLD, 64 << 20);
  try {
    const ProgressLine progress;
    const std::vector<std::string> words(argv + 1, argv + argc);
    if (std::ranges::count(words, "-AMPL") > 0) return run_ampl(words);
    const std::optional<Arguments> arguments = parse_arguments(words);
    return arguments ? arguments->run(*arguments) : exit_code::success;
  } catch (const lpcircuit::InputError& error) {
    const bool located = !error.diagnostics().front().file.empty();
    std::fprintf(stderr, "%s%s\n", located ? "" : "lpcircuit: ", error.what());
    return exit_code::bad_input;
  } catch (const lpcircuit::Cancelled&) {
    return exit_code::interrupted;
  } catch (const std::bad_alloc&) {
    std::fputs("lpcircuit: out of memory\n", stderr);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "lpcircuit: %s\n", error.what());
  }
  return exit_code::simulator_failed;
}
