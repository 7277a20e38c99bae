// Many problems that differ only in costs, bounds and right-hand sides.
#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "lpcircuit/problem.h"

namespace lpcircuit {

struct Instance {
  int line = 0;  // In the file, or else its place from 1.
  std::vector<double> values = {};
};

struct Instances {
  using Visitor = std::function<void(const Instance&)>;

  // What the values stand for: cost:COLUMN, lower:COLUMN, upper:COLUMN, rhs:ROW, min:ROW or
  // max:ROW. With make_instances(), also the name of a shared input.
  std::vector<std::string> inputs = {};
  long count = 0;
  // Visits them in order, as often as it is called. Those of a file are read again each time.
  std::function<void(const Visitor&)> for_each = [](const Visitor&) {};
  std::string file = {};  // These two are for messages.
  int header_line = 0;
};

// A CSV file with one input a column and one instance a line. Checks all of it, and throws
// InputError with line and column. Other columns are ignored if they hold no numbers.
Instances read_instances(const std::filesystem::path& path, const Problem& problem);
// The same, and adds a warning for each column that is ignored.
Instances read_instances(const std::filesystem::path& path, const Problem& problem,
                         std::vector<Diagnostic>& warnings);

// Throws InputError for a line of the wrong length, or a NaN.
Instances make_instances(std::vector<std::string> inputs, std::vector<std::vector<double>> lines);

}  // namespace lpcircuit
