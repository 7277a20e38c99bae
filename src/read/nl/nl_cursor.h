// The fields of an .nl file, which has the same ones as text and in binary (Gay 2005).
#pragma once

#include <string>
#include <string_view>

#include "lpcircuit/error.h"

namespace lpcircuit::reader {

// Throws InputError, without a place.
class NlCursor {
 public:
  explicit NlCursor(std::string_view bytes) : rest_(bytes) {}

  // The header is always text.
  void switch_to_binary() { binary_ = true; }
  [[nodiscard]] int line() const { return binary_ ? 0 : line_; }

  [[nodiscard]] bool at_end() const;
  // Without its comment.
  std::string_view header_line();
  // The letter or digit that starts a line.
  char key();
  // A line that starts with no key.
  void next_line();

  // From 0 to below `end`. `what` names it in messages.
  int index(long end, std::string_view what);
  double number();
  // After the key n, s or l.
  double constant(char key);
  std::string_view name();

 private:
  std::string_view word();
  std::string_view take(size_t bytes);
  template <typename Value>
  Value raw();

  std::string_view rest_;
  std::string_view fields_;  // What is left of the present line of text.
  int line_ = 0;
  bool binary_ = false;
};

}  // namespace lpcircuit::reader
