#include "support/problems.h"

#include <cerrno>
#include <cstdlib>
#include <fstream>
#include <sstream>
#include <stdexcept>
#include <system_error>

namespace lpcircuit::test {
namespace {

namespace fs = std::filesystem;

std::string environment(const char* name) {
  const char* value = std::getenv(name);
  return value ? value : "";
}

// A relative setting counts from the checkout, since tests run in the build folder.
fs::path problem_folder() {
  const std::string chosen = environment("LPCIRCUIT_PROBLEMS");
  return source_path(chosen.empty() ? "../shared/problems" : chosen);
}

std::vector<std::string> split_at_tabs(const std::string& line) {
  std::vector<std::string> fields;
  std::istringstream stream(line);
  for (std::string field; std::getline(stream, field, '\t');) fields.push_back(field);
  return fields;
}

}  // namespace

fs::path public_problem(const fs::path& relative) { return problem_folder() / relative; }

fs::path coin_sample(const fs::path& name) { return LPCIRCUIT_COIN_SAMPLES / name; }

fs::path source_path(const fs::path& relative) { return LPCIRCUIT_SOURCE_DIR / relative; }

bool have_public_problems() { return fs::is_directory(problem_folder()); }

bool public_problems_required() { return environment("LPCIRCUIT_REQUIRE_PROBLEMS") == "1"; }

bool slow_tests_enabled() { return environment("LPCIRCUIT_SLOW_TESTS") == "1"; }

std::string missing_problems_message() {
  return "no problem folder at " + problem_folder().string() +
         "; set LPCIRCUIT_PROBLEMS to it. The sets are public: Maros-Meszaros at "
         "https://github.com/YimingYAN/QP-Test-Problems, Netlib at https://www.netlib.org/lp";
}

std::vector<TsvRow> read_tsv(const fs::path& path) {
  std::ifstream file(path);
  std::string line;
  if (!std::getline(file, line)) throw std::runtime_error("cannot read " + path.string());
  const std::vector<std::string> names = split_at_tabs(line);

  std::vector<TsvRow> rows;
  while (std::getline(file, line)) {
    if (line.empty()) continue;
    std::vector<std::string> fields = split_at_tabs(line);
    fields.resize(names.size());
    TsvRow& row = rows.emplace_back();
    for (size_t k = 0; k < names.size(); ++k) row[names[k]] = fields[k];
  }
  return rows;
}

TemporaryFolder::TemporaryFolder() {
  std::string name = (fs::temp_directory_path() / "lpcircuit-test-XXXXXX").string();
  if (!mkdtemp(name.data())) throw std::system_error(errno, std::generic_category(), name);
  path_ = name;
}

TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

fs::path TemporaryFolder::write(const fs::path& name, std::string_view content) const {
  fs::path target = path_ / name;
  std::ofstream file(target, std::ios::binary);
  if (!(file << content).flush()) throw std::runtime_error("cannot write " + target.string());
  return target;
}

}  // namespace lpcircuit::test
