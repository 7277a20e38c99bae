// The layers of docs/development.md, held against every #include of src/.
#include <gmock/gmock.h>

#include <regex>
#include <set>

#include "support/process.h"

namespace lpcircuit::test {
namespace {

namespace fs = std::filesystem;
using Layers = std::map<std::string, std::set<std::string>>;

std::vector<std::string> matches(const std::string& text, const std::string& pattern) {
  const std::regex expression(pattern);
  return {std::sregex_token_iterator(text.begin(), text.end(), expression, 1), {}};
}

// Each layer with all that it may use. A row can only name the rows above it.
Layers documented_layers() {
  Layers layers;
  for (const std::string& line : split(read_file(source_path("docs/development.md")), '\n')) {
    const Words cells = split(line, '|');
    const Words name = matches(line, R"(^\| `src/(\w+)` \|)");
    if (name.empty()) continue;
    std::set<std::string> usable = {name[0]};
    for (const std::string& used : matches(cells.back(), "`(\\w+)`"))
      usable.insert(layers.at(used).begin(), layers.at(used).end());
    layers[name[0]] = std::move(usable);
  }
  return layers;
}

std::vector<std::string> forbidden_includes(const Layers& layers, const std::string& layer,
                                            const std::string& source) {
  std::vector<std::string> found = matches(source, R"(#include "([^"/]+)/)");
  std::erase_if(found, [&](const std::string& used) {
    return used == "lpcircuit" || layers.at(layer).contains(used);
  });
  return found;
}

TEST(Layers, NoFileIncludesOneThatItMayNotUse) {
  const Layers layers = documented_layers();
  for (const fs::directory_entry& folder : fs::directory_iterator(source_path("src"))) {
    const std::string layer = folder.path().filename();
    ASSERT_TRUE(layers.contains(layer)) << layer << " is not in the table";
    for (const fs::directory_entry& file : fs::recursive_directory_iterator(folder)) {
      if (!file.is_regular_file()) continue;
      EXPECT_THAT(forbidden_includes(layers, layer, read_file(file)), testing::IsEmpty()) << file;
    }
  }
}

TEST(Layers, AnIncludeFromAboveIsFound) {
  const std::string source = "#include \"circuit/circuit.h\"\n#include \"scale/scale.h\"\n";
  EXPECT_THAT(forbidden_includes(documented_layers(), "engine", source),
              testing::ElementsAre("scale"));
  EXPECT_THAT(forbidden_includes(documented_layers(), "cli", source), testing::SizeIs(2));
}

}  // namespace
}  // namespace lpcircuit::test
