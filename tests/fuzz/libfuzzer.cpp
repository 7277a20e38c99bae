// What libFuzzer and ASan call.
#include <cstdint>

#include "harness.h"

namespace {
lpcircuit::fuzzing::Reader fuzzed_reader = nullptr;
}  // namespace

// Readers throw often, and ASan's fake stacks make each throw cost milliseconds.
extern "C" const char* __asan_default_options() {
  return "detect_stack_use_after_return=0:quarantine_size_mb=16:malloc_context_size=8";
}

// libFuzzer leaves a flag with two dashes alone.
extern "C" int LLVMFuzzerInitialize(int* argc, char*** argv) {
  fuzzed_reader = lpcircuit::fuzzing::chosen_reader(*argc, *argv);
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, size_t size) {
  lpcircuit::fuzzing::attempt([&] { fuzzed_reader(std::string(data, data + size)); });
  return 0;
}
