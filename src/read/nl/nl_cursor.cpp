#include "read/nl/nl_cursor.h"

#include <climits>
#include <cmath>
#include <cstdint>
#include <cstring>

#include "base/refuse.h"
#include "base/words.h"
#include "read/number.h"

namespace lpcircuit::reader {
namespace {

[[noreturn]] void refuse_end() { refuse(Code::truncated, "the file ends too early"); }

}  // namespace

bool NlCursor::at_end() const {
  return binary_ ? rest_.empty() : std::ranges::all_of(rest_, is_blank);
}

std::string_view NlCursor::header_line() {
  next_line();
  return fields_;
}

void NlCursor::next_line() {
  if (binary_) return;
  do {
    if (rest_.empty()) refuse_end();
    ++line_;
    const std::string_view line = take_line(rest_);
    fields_ = trim(line.substr(0, line.find('#')));
  } while (fields_.empty());
}

char NlCursor::key() {
  if (binary_) return take(1).front();
  next_line();
  const char first = fields_.front();
  fields_.remove_prefix(1);
  return first;
}

std::string_view NlCursor::word() {
  const std::string_view found = take_word(fields_);
  if (found.empty()) refuse(Code::syntax, "a field is missing from this line");
  return found;
}

std::string_view NlCursor::take(size_t bytes) {
  if (rest_.size() < bytes) refuse_end();
  const std::string_view taken = rest_.substr(0, bytes);
  rest_.remove_prefix(bytes);
  return taken;
}

template <typename Value>
Value NlCursor::raw() {
  Value value{};
  std::memcpy(&value, take(sizeof value).data(), sizeof value);
  return value;
}

int NlCursor::index(long end, std::string_view what) {
  const double value = binary_ ? raw<std::int32_t>() : number();
  if (value >= 0 && value < static_cast<double>(end) && value == std::floor(value))
    return static_cast<int>(value);
  refuse(Code::bad_number, "{} is {}, and must be a whole number below {}", what, value, end);
}

double NlCursor::number() {
  if (binary_) {
    const auto value = raw<double>();
    if (std::isnan(value)) refuse(Code::bad_number, "a number is NaN");
    return std::abs(value) >= smallest_infinite ? std::copysign(HUGE_VAL, value) : value;
  }
  const std::string_view text = word();
  if (const std::optional<double> value = try_number(text)) return *value;
  refuse(Code::bad_number, "{} is not a number", quote(text));
}

double NlCursor::constant(char key) {
  if (binary_ && key == 's') return raw<std::int16_t>();
  const double value = binary_ && key == 'l' ? raw<std::int32_t>() : number();
  if (std::isinf(value)) refuse(Code::bad_number, "a coefficient is infinite");
  return value;
}

std::string_view NlCursor::name() {
  return binary_ ? take(index(INT_MAX, "a name's length")) : word();
}

}  // namespace lpcircuit::reader
