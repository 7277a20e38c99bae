#include "harness.h"

#include <fmt/core.h>

#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <map>

#include "base/utf8.h"
#include "problem/supported.h"

namespace lpcircuit::fuzzing {
namespace {

namespace fs = std::filesystem;

std::map<std::string, Reader>& readers_by_flag() {
  static std::map<std::string, Reader> readers;
  return readers;
}

struct ScratchFolder {
  std::string path = fs::temp_directory_path() / "lpcircuit-fuzz-XXXXXX";

  ScratchFolder() { require(mkdtemp(path.data()) != nullptr, "cannot make a temporary folder"); }
  ~ScratchFolder() { fs::remove_all(path); }
};

void check_name(std::string_view name) {
  while (const size_t length = utf8::first_character(name).length) name.remove_prefix(length);
  require(name.empty(), "a name is not UTF-8");
}

}  // namespace

Target::Target(std::string_view name, Reader read) {
  readers_by_flag().emplace(fmt::format("--target={}", name), read);
}

Reader chosen_reader(int argc, char** argv) {
  if (argc > 1 && readers_by_flag().contains(argv[1])) return readers_by_flag().at(argv[1]);
  fmt::print(stderr, "The first argument must be one of:\n");
  for (const auto& [flag, read] : readers_by_flag()) fmt::print(stderr, "  {}\n", flag);
  std::exit(2);
}

void require(bool holds, std::string_view message) {
  if (holds) return;
  fmt::print(stderr, "{}\n", message);
  std::abort();
}

void attempt(const std::function<void()>& read) {
  try {
    read();
  } catch (const InputError& error) {
    require(!error.diagnostics().empty(), "an error has no message");
  }
}

void require_accepted(const std::function<void()>& read) {
  try {
    read();
  } catch (const InputError& error) {
    require(false, error.what());
  }
}

void check(const Problem& problem) {
  require_accepted([&] { require_well_formed(problem); });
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
