// The reference as a comment of the netlist, so that loading it takes no second solve. The comment
// is no part of the manifest, which identifies a study's circuit.
#pragma once

#include <string>
#include <string_view>

#include "testbench/testbench.h"

namespace lpcircuit {

// `netlist` ends with its manifest. Empty unless the testbench knows whether x is unique.
std::string write_reference(std::string_view netlist, const Design& design,
                            const Testbench& testbench);

// False if the comment is missing or damaged, or belongs to another manifest or other inputs.
bool read_reference(std::string_view netlist, Design& design, Testbench& testbench);

}  // namespace lpcircuit
