#include "harness.h"

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "base/utf8.h"
#include "problem/supported.h"

namespace lpcircuit::fuzzing {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void fail(const char* message) {
  std::fprintf(stderr, "%s\n", message);
  std::abort();
}

struct ScratchFolder {
  std::string path = fs::temp_directory_path() / "lpcircuit-fuzz-XXXXXX";

  ScratchFolder() {
    if (mkdtemp(path.data()) == nullptr) fail("cannot make a temporary folder");
  }
  ~ScratchFolder() { fs::remove_all(path); }
};

void check_name(std::string_view name) {
  while (const size_t length = utf8::first_character(name).length) name.remove_prefix(length);
  if (!name.empty()) fail("a name is not UTF-8");
}

}  // namespace

void attempt(const std::function<void()>& read) {
  try {
    read();
  } catch (const InputError& error) {
    if (error.diagnostics().empty()) fail("an error has no message");
  }
}

void check(const Problem& problem) {
  try {
    require_well_formed(problem);
  } catch (const InputError& error) {
    fail(error.what());
  }
  check_name(problem.name);
  for (const Column& column : problem.columns) check_name(column.name);
  for (const Row& row : problem.rows) check_name(row.name);
}

std::string scratch_file(const std::string& name, std::string_view content) {
  static const ScratchFolder folder;
  std::string path = folder.path + '/' + name;
  fs::remove(path);  // Some file systems flush a file that is overwritten.
  std::ofstream(path, std::ios::binary) << content;
  return path;
}

}  // namespace lpcircuit::fuzzing

// Readers throw often, and ASan's fake stacks make each throw cost milliseconds.
extern "C" const char* __asan_default_options() {
  return "detect_stack_use_after_return=0:quarantine_size_mb=16:malloc_context_size=8";
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, size_t size) {
  using namespace lpcircuit::fuzzing;
  attempt([&] { fuzz(std::string(data, data + size)); });
  return 0;
}
