// All that the digital side knows: the problem's exact data, in the units of the circuit's signals.
#pragma once

#include <utility>
#include <vector>

namespace lpcircuit {

// One amplifier. Its summing node gets constant + slope * input + the terms.
struct Channel {
  std::vector<std::pair<int, double>> terms = {};  // By channel.
  double constant = 0;
  int input = -1;
  double slope = 0;
  // See refine_channel.
  int sign = 0;
  double weight = 1, price = 1, unit = 1, norm = 1;
};

struct Equations {
  std::vector<Channel> channels = {};  // Empty for a circuit without converters.
  int variables = 0;
  double objective_scale = 1, objective_constant = 0;
  double largest_fixed = 0;
};

// The conductance of the leaks at their first setting, over that of a summing node's inputs.
inline constexpr double first_leak = 0.003;

// That of another setting, over the first.
double leak_factor(int setting);
double least_leak_factor();
int leak_settings();
int most_reads();    // In one round.
double adc_range();  // In full scales.

// The largest count of a converter, either way.
inline int full_count(int bits) { return (1 << (bits - 1)) - 1; }

}  // namespace lpcircuit
