// Problems to build circuits for, and ways to edit and compare those circuits.
#pragma once

#include <array>
#include <ostream>
#include <string>
#include <vector>

#include "lpcircuit/control_task.h"
#include "lpcircuit/simulate.h"

namespace lpcircuit {

inline void PrintTo(Status status, std::ostream* out) { *out << to_string(status); }
inline void PrintTo(Cause cause, std::ostream* out) { *out << to_string(cause); }
inline void PrintTo(Engine engine, std::ostream* out) { *out << to_string(engine); }
inline void PrintTo(Topology topology, std::ostream* out) { *out << to_string(topology); }

}  // namespace lpcircuit

namespace lpcircuit::test {

inline constexpr std::array both_topologies = {Topology::resistive, Topology::primal_dual};

// netlists/NAME.lp
Problem example(const std::string& name);

// netlists/NAME.toml
ControlTask example_task(const std::string& name);

// A small problem with an optimizer. The seeds run through both senses, every kind of row and
// bound, and a Q that is absent, not diagonally dominant, or singular.
Problem random_problem(unsigned seed);

// The lines from `first` on, with every second one left out.
std::vector<std::vector<double>> every_other(const Instances& instances, int first);

// The text with the one line that starts so replaced.
std::string replace_line(std::string text, const std::string& start, const std::string& line);

// The netlist with the last number on a part's line multiplied.
std::string scale_part(const std::string& netlist, const std::string& part, double factor);

void expect_all_near(const std::vector<double>& found, const std::vector<double>& expected,
                     double tolerance);

// On status, on the variables' final voltages within 1e-4 of full scale, and on settling time
// within 10%, unless a peak that grazes the 1% band explains the difference.
void expect_engines_agree(const Design& design);

}  // namespace lpcircuit::test
