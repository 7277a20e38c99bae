// The comments at the end of a netlist that let it be scored without the problem's file: one JSON
// record a line. docs/reference/netlists.md describes the format.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "testbench/testbench.h"

namespace lpcircuit {

std::string write_manifest(const Design& design, const Testbench& testbench, std::uint64_t digest);

bool has_manifest(std::string_view netlist);

struct Manifest {
  std::uint64_t digest;           // Of the netlist as it was compiled.
  std::vector<std::string> twin;  // Of a chip, for read_spice().
};

// Fills in the design's problem, options, topology, choice and any best known x, and of the
// testbench all that read_spice() does not. Throws InputError.
Manifest read_manifest(std::string_view netlist, const std::string& file, Design& design,
                       Testbench& testbench);

}  // namespace lpcircuit
