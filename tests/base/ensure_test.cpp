#include "base/ensure.h"

#include <gmock/gmock.h>

#include "lpcircuit/error.h"
#include "problem/sparse_ldl.h"

namespace lpcircuit::test {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

TEST(Ensure, ABrokenInvariantNamesItsFileAndLine) {
  EXPECT_NO_THROW(ensure(true, "nothing"));
  const std::string line = std::to_string(__LINE__ + 1);
  const auto broken = [] { ensure(false, "a column"); };
  EXPECT_THAT(broken, ThrowsMessage<InternalError>(
                          HasSubstr("ensure_test.cpp:" + line + ": expected a column")));
}

TEST(Ensure, TheLibraryNamesItsFilesFromSrcOn) {
  const SparseLdl factors(1, std::vector<Entry>{{0, 0, 1}});
  EXPECT_THAT(
      [&] { return factors.solve({}); },
      ThrowsMessage<InternalError>(HasSubstr("internal error at src/problem/sparse_ldl.cpp:")));
}

}  // namespace
}  // namespace lpcircuit::test
