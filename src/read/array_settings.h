// The [array] table of a control file.
#pragma once

#include "lpcircuit/control_task.h"
#include "read/toml_file.h"

namespace lpcircuit::reader {

// The task gives the sizes. Throws InputError.
ArraySettings read_array_settings(const toml::node& node, const ControlTask& task);

}  // namespace lpcircuit::reader
