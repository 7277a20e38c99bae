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

void print_note(const std::string& text);  // As whole lines on standard error.

// While it lives, standard error shows findings, and the stage of long work with its count and the
// time left. That line is redrawn on a terminal, and printed every five seconds elsewhere.
class ProgressLine {
 public:
  ProgressLine();

 private:
  std::jthread thread_;
};

// Refuses, before any work is done, outputs that cannot be created or that would replace an input
// or one another. Empty names are skipped.
void check_outputs(const std::vector<std::string>& outputs, const std::vector<std::string>& inputs);

struct Output {
  std::string path;
  std::function<std::string()> text;
};

// All are written before any is renamed into place. Those with an empty path are skipped.
void write_outputs(const std::vector<Output>& outputs,
                   const std::function<void()>& before_renaming = {});

}  // namespace lpcircuit::cli
