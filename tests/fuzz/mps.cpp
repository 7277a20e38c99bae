// MPS and QPS, free and fixed. An input that starts with another word is tried after a head, too.
#include "harness.h"

namespace lpcircuit::fuzzing {
namespace {

void read_as_mps(const std::string& bytes) {
  if (!bytes.starts_with("NAME"))
    attempt([&] { check(parse_problem("NAME\n" + bytes + "\nENDATA\n")); });
  check(parse_problem(bytes));
}

const Target mps_target("mps", read_as_mps);

}  // namespace
}  // namespace lpcircuit::fuzzing
