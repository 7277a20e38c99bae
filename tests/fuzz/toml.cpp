// Problems, control files, part sets and processes in TOML, and expressions and quantities alone.
#include <vector>

#include "base/words.h"
#include "control/plant/plant.h"
#include "harness.h"
#include "lpcircuit/parts.h"
#include "lpcircuit/quantity.h"
#include "read/file_text.h"

namespace lpcircuit::fuzzing {
namespace {

void read_as_toml(const std::string& bytes) {
  const std::string text = reader::lower_case(decode(bytes, "input").text);
  const auto has = [&](const char* word) { return text.find(word) != std::string::npos; };
  if (!has("=")) {
    if (parse_quantity(text, "Hz")) return;
    to_string(parse_expression(text, std::vector<std::string>{"x", "y", "z"}, "input"));
  } else if (has("plant")) {
    validate(parse_control_task(bytes));
  } else if (has("nmos")) {
    load_process(scratch_file("process", bytes));
  } else if (has("opamp")) {
    // The path of a model must not lead out of the scratch folder.
    if (!has("/") && !has("\\")) load_part_set(scratch_file("parts", bytes));
  } else {
    check(parse_problem(bytes));
  }
}

const Target toml_target("toml", read_as_toml);

}  // namespace
}  // namespace lpcircuit::fuzzing
