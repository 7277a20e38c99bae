// libngspice, loaded on first use: loading it takes a tenth of a whole native run.
#pragma once

#include <ngspice/sharedspice.h>

namespace lpcircuit {

struct NgspiceLibrary {
  decltype(&ngSpice_Init) init;
  decltype(&ngSpice_Circ) load_circuit;
  decltype(&ngSpice_Command) command;
};

// Throws SimulatorError if it is not installed.
const NgspiceLibrary& ngspice_library();

}  // namespace lpcircuit
