// The parts of a control file that say how a plant moves and is seen. All throw InputError.
#pragma once

#include "problem/expression_parser.h"
#include "read/toml/toml_section.h"

namespace lpcircuit::reader {

// From `dynamics`, or from A, B and E. The task gives the sizes, and `line` gets theirs.
std::vector<Expression> read_dynamics(const TomlSection& section, const ControlTask& task,
                                      const NameIndex& names, int& line);

ObserverSettings read_observer(const toml::node& node);

World read_world(const toml::node& node, const ControlTask& task);

}  // namespace lpcircuit::reader
