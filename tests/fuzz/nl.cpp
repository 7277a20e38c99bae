// AMPL's .nl files, as text and in binary.
#include "base/limits.h"
#include "base/words.h"
#include "harness.h"
#include "read/nl/nl_cursor.h"
#include "read/number.h"

namespace lpcircuit::fuzzing {
namespace {

// A few digits ask for a million columns, which is allowed, but takes seconds under the sanitizers.
bool announces_large_model(std::string_view bytes) {
  constexpr int header_lines = 10;
  constexpr double largest_quick_count = 1000;
  reader::NlCursor cursor(bytes);
  for (int k = 0; k < header_lines && !cursor.at_end(); ++k) {
    for (std::string_view line = cursor.header_line(); !line.empty();) {
      const double count = reader::try_number(reader::take_word(line)).value_or(0);
      if (count > largest_quick_count && count <= limits::nonzeros.most) return true;
    }
  }
  return false;
}

void read_as_nl(const std::string& bytes) {
  if (!announces_large_model(bytes)) check(parse_problem(bytes));
}

const Target nl_target("nl", read_as_nl);

}  // namespace
}  // namespace lpcircuit::fuzzing
