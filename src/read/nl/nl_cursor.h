// The fields of an .nl file, which has the same ones as text and in binary (Gay 2005).
#pragma once

#include <algorithm>
#include <climits>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <string_view>

#include "base/refuse.h"
#include "base/words.h"
#include "read/number.h"

namespace lpcircuit::reader {

// Throws InputError, without a place.
class NlCursor {
 public:
  explicit NlCursor(std::string_view bytes) : rest_(bytes) {}

  // The header is always text.
  void switch_to_binary() { binary_ = true; }
  [[nodiscard]] int line() const { return binary_ ? 0 : line_; }

  [[nodiscard]] bool at_end() const {
    return binary_ ? rest_.empty() : std::ranges::all_of(rest_, is_blank);
  }

  // Without its comment.
  std::string_view header_line() {
    next_line();
    return fields_;
  }

  // The letter or digit that starts a line.
  char key() {
    if (binary_) return take(1).front();
    next_line();
    const char first = fields_.front();
    fields_.remove_prefix(1);
    return first;
  }

  // A line that starts with no key.
  void next_line() {
    if (binary_) return;
    do {
      if (rest_.empty()) refuse_end();
      ++line_;
      const std::string_view line = take_line(rest_);
      fields_ = trim(line.substr(0, line.find('#')));
    } while (fields_.empty());
  }

  // From 0 to below `end`. `what` names it in messages.
  int index(long end, std::string_view what) {
    const double value = binary_ ? raw<std::int32_t>() : number();
    if (value >= 0 && value < static_cast<double>(end) && value == std::floor(value))
      return static_cast<int>(value);
    refuse(Code::bad_number, "{} is {}, and must be a whole number below {}", what, value, end);
  }

  double number() {
    if (binary_) {
      const auto value = raw<double>();
      if (std::isnan(value)) refuse(Code::bad_number, "a number is NaN");
      return std::abs(value) >= smallest_infinite ? std::copysign(HUGE_VAL, value) : value;
    }
    const std::string_view text = word();
    if (const std::optional<double> value = try_number(text)) return *value;
    refuse(Code::bad_number, "{} is not a number", quote(text));
  }

  // After the key n, s or l.
  double constant(char key) {
    if (binary_ && key == 's') return raw<std::int16_t>();
    const double value = binary_ && key == 'l' ? raw<std::int32_t>() : number();
    if (std::isinf(value)) refuse(Code::bad_number, "a coefficient is infinite");
    return value;
  }

  std::string_view name() { return binary_ ? take(index(INT_MAX, "a name's length")) : word(); }

 private:
  [[noreturn]] static void refuse_end() { refuse(Code::truncated, "the file ends too early"); }

  std::string_view word() {
    const std::string_view found = take_word(fields_);
    if (found.empty()) refuse(Code::syntax, "a field is missing from this line");
    return found;
  }

  std::string_view take(size_t bytes) {
    if (rest_.size() < bytes) refuse_end();
    const std::string_view taken = rest_.substr(0, bytes);
    rest_.remove_prefix(bytes);
    return taken;
  }

  template <typename Value>
  Value raw() {
    Value value{};
    std::memcpy(&value, take(sizeof value).data(), sizeof value);
    return value;
  }

  std::string_view rest_;
  std::string_view fields_;  // What is left of the present line of text.
  int line_ = 0;
  bool binary_ = false;
};

}  // namespace lpcircuit::reader
