// LP format. An input that starts with another word is tried after a head, too.
#include "harness.h"

namespace lpcircuit::fuzzing {
namespace {

void read_as_lp(const std::string& bytes) {
  if (!bytes.starts_with('M')) attempt([&] { check(parse_problem("Minimize\n" + bytes)); });
  check(parse_problem(bytes));
}

const Target lp_target("lp", read_as_lp);

}  // namespace
}  // namespace lpcircuit::fuzzing
