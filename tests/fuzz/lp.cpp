// LP format. An input that starts with another word is tried after a head, too.
#include "harness.h"

void lpcircuit::fuzzing::fuzz(const std::string& bytes) {
  attempt([&] { check(parse_problem(bytes)); });
  if (!bytes.starts_with('M')) check(parse_problem("Minimize\n" + bytes));
}
