// One op-amp out of a vendor's model file, which may be a library of hundreds.
#pragma once

#include <string>

#include "lpcircuit/parts.h"

namespace lpcircuit {

struct VendorModel {
  std::string text = {};  // The subcircuit and all that it refers to, without comments.
  bool pspice = false;    // It has words that ngspice must translate.
  // The file has nothing else, and nothing that stock ngspice would run or stumble over.
  bool is_whole_file = true;
};

// Throws InputError if the subcircuit is missing, has another number of pins, or holds commands.
VendorModel read_vendor_model(const VendorOpAmp& vendor);

}  // namespace lpcircuit
