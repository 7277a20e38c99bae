// The public plants, and the foundry's models that lie beside them.
#pragma once

#include "lpcircuit/control.h"
#include "support/problems.h"

namespace lpcircuit::test {

inline ControlTask public_plant(const std::string& name) {
  return read_control_task(public_problem("plants/" + name + ".toml"));
}

inline CompileOptions gf180_chip() {
  CompileOptions options{.level = Level::transistor, .process = load_process("gf180")};
  options.process.folder = public_problem("../pdk/gf180mcu");
  return options;
}

}  // namespace lpcircuit::test
