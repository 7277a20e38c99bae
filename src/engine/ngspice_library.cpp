#include "engine/ngspice_library.h"

#include <dlfcn.h>
#include <fmt/format.h>

#include "lpcircuit/error.h"

namespace lpcircuit {
namespace {

void* checked(void* found) {
  if (found != nullptr) return found;
  throw SimulatorError(
      fmt::format("cannot load ngspice (Debian package libngspice0): {}", dlerror()));
}

NgspiceLibrary load() {
  void* library = checked(dlopen("libngspice.so.0", RTLD_NOW));
  return {reinterpret_cast<decltype(&ngSpice_Init)>(checked(dlsym(library, "ngSpice_Init"))),
          reinterpret_cast<decltype(&ngSpice_Circ)>(checked(dlsym(library, "ngSpice_Circ"))),
          reinterpret_cast<decltype(&ngSpice_Command)>(checked(dlsym(library, "ngSpice_Command")))};
}

}  // namespace

const NgspiceLibrary& ngspice_library() {
  static const NgspiceLibrary library = load();
  return library;
}

}  // namespace lpcircuit
