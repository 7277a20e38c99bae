// Without libFuzzer, `lpcircuit_fuzz --target=NAME FOLDER` runs a target on its seeds. It must
// accept each, since a seed that is refused leads the fuzzer nowhere.
#include <fmt/core.h>

#include <filesystem>

#include "harness.h"
#include "spice/screen.h"

int main(int argc, char** argv) {
  using namespace lpcircuit::fuzzing;
  const Reader read = chosen_reader(argc, argv);
  require(argc == 3 && !std::filesystem::is_empty(argv[2]), "name one folder that holds seeds");
  for (const auto& seed : std::filesystem::directory_iterator(argv[2])) {
    fmt::print(stderr, "{}\n", seed.path().string());
    require_accepted([&] { read(lpcircuit::bytes_of(seed.path())); });
  }
}
