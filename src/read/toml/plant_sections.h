// The parts of a control file for the plant's motion, the observer, the world and the array. All
// throw InputError.
#pragma once

#include "lpcircuit/control_task.h"
#include "problem/expression_parser.h"
#include "read/toml/toml_file.h"

namespace lpcircuit::reader {

// From `dynamics`, or from A, B and E. The task gives the sizes, and `line` gets theirs.
std::vector<Expression> read_dynamics(const TomlSection& section, const ControlTask& task,
                                      const NameIndex& names, int& line);

ObserverSettings read_observer(const toml::node& node);

World read_world(const toml::node& node, const ControlTask& task);

ArraySettings read_array_settings(const toml::node& node, const ControlTask& task);

}  // namespace lpcircuit::reader
