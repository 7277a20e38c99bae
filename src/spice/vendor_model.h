// One op-amp out of a vendor's model file, which may be a library of hundreds.
#pragma once

#include <string>

#include "lpcircuit/parts.h"
#include "spice/expanded_netlist.h"

namespace lpcircuit {

struct VendorModel {
  std::string text = {};  // The subcircuit and all that it refers to, without comments.
  bool pspice = false;    // It has words that ngspice must translate.
  // The file has nothing else, and nothing that stock ngspice would run, misread or stumble over.
  bool is_whole_file = true;
  bool is_misread_as_spice = false;  // Untranslated, it might load with another meaning.
  ExpandedNetlist source = {};       // Its statements, each with its place in the vendor's files.
};

// Throws InputError if the subcircuit is missing, has another number of pins, or holds commands.
VendorModel read_vendor_model(const VendorOpAmp& vendor);

}  // namespace lpcircuit
