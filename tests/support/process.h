// Runs programs as a user would: lpcircuit itself, stock ngspice and mpirun.
#pragma once

#include <sys/types.h>

#include <filesystem>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "support/problems.h"

namespace lpcircuit::test {

using Words = std::vector<std::string>;

Words operator+(Words first, const Words& second);
Words split(const std::string& text, char separator = ' ');

struct Finished {
  int code = 0;  // The exit code, or minus the signal that ended it.
  std::string out, err;
};

// A running program. It is killed if the test ends first.
class Process {
 public:
  Process(const Words& command, const std::filesystem::path& folder);
  ~Process();
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  void signal(int number) const;
  // Reaches its children too, as Ctrl-C does.
  void signal_group(int number) const;
  // Stops it at a moment when it has a living child, which is stopped too and returned.
  [[nodiscard]] pid_t freeze_with_child() const;
  Finished wait();

 private:
  TemporaryFolder scratch_;  // Its output and its temporary files.
  pid_t pid_;
};

// The command line of the built program.
Words program(const Words& arguments);
// `arguments` is split at spaces.
Finished run_program(const TemporaryFolder& folder, const std::string& arguments);

bool process_exists(pid_t pid);

// Throws if it has not come true after so long that something must hang.
void wait_until(const std::function<bool()>& condition);

std::string read_file(const std::filesystem::path& path);

// The last value of each vector in a binary SPICE raw file, by names such as "v(x1)".
std::map<std::string, double> final_values(const std::filesystem::path& raw_file);

// The final values that `ngspice -b -r` gives.
std::map<std::string, double> run_stock_ngspice(const std::string& netlist);

}  // namespace lpcircuit::test
