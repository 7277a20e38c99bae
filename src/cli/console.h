// Standard output, standard error and the files that a command writes.
#pragma once

#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include "lpcircuit/lpcircuit.h"

namespace lpcircuit::cli {

// Throws InputError if standard output is full or closed.
void print(std::string_view text);

void print_warnings(const std::vector<Diagnostic>& warnings);

// A line on standard error with the count and the time left. It is redrawn on a terminal, and
// printed every ten seconds elsewhere.
Progress progress_line(const std::string& noun);

// Says on standard error what is going on and for how long, once that has taken a few seconds.
class Ticker {
 public:
  explicit Ticker(std::string activity);

 private:
  std::jthread thread_;
};

auto with_ticker(std::string activity, const auto& work) {
  const Ticker ticker(std::move(activity));
  return work();
}

// Refuses, before any work is done, outputs that cannot be created or that would replace an input
// or one another. Empty names are skipped.
void check_outputs(const std::vector<std::string>& outputs, const std::vector<std::string>& inputs);

struct Output {
  std::string path;
  std::function<std::string()> text;
};

// All are written before any is renamed into place. Those with an empty path are skipped.
void write_outputs(const std::vector<Output>& outputs);

}  // namespace lpcircuit::cli
