// Where tests find their input files, and where they write.
#pragma once

#include <gtest/gtest.h>

#include <filesystem>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace lpcircuit::test {

// A path in the folder of public problems: $LPCIRCUIT_PROBLEMS, or ../shared/problems beside the
// checkout. Start the test with SKIP_WITHOUT_PROBLEMS().
std::filesystem::path public_problem(const std::filesystem::path& relative);

// One of the problems that Debian installs with CoinUtils, such as "afiro.mps".
std::filesystem::path coin_sample(const std::filesystem::path& name);

// A path in the checkout.
std::filesystem::path source_path(const std::filesystem::path& relative);

bool have_public_problems();
bool public_problems_required();  // LPCIRCUIT_REQUIRE_PROBLEMS=1
bool slow_tests_enabled();        // LPCIRCUIT_SLOW_TESTS=1
std::string missing_problems_message();

// The lines of a tab-separated file, each by the column names of its first line.
using TsvRow = std::map<std::string, std::string>;
std::vector<TsvRow> read_tsv(const std::filesystem::path& path);

// A new, empty folder that is removed with all it holds.
class TemporaryFolder {
 public:
  TemporaryFolder();
  ~TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

  // Returns the path of the new file.
  std::filesystem::path write(const std::filesystem::path& name, std::string_view content) const;

 private:
  std::filesystem::path path_;
};

}  // namespace lpcircuit::test

#define SKIP_WITHOUT_PROBLEMS()                                    \
  do {                                                             \
    if (::lpcircuit::test::have_public_problems()) break;          \
    if (::lpcircuit::test::public_problems_required()) {           \
      FAIL() << ::lpcircuit::test::missing_problems_message();     \
    }                                                              \
    GTEST_SKIP() << ::lpcircuit::test::missing_problems_message(); \
  } while (false)

#define SKIP_UNLESS_SLOW_TESTS()                               \
  do {                                                         \
    if (::lpcircuit::test::slow_tests_enabled()) break;        \
    GTEST_SKIP() << "slow; LPCIRCUIT_SLOW_TESTS=1 enables it"; \
  } while (false)
