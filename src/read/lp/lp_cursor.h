// A position in the tokens of an LP file. It holds only the next few, and a copy can look ahead.
#pragma once

#include <array>
#include <string_view>

#include "read/lp/lp_tokens.h"

namespace lpcircuit::reader {

class LpCursor {
 public:
  explicit LpCursor(std::string_view text);

  [[nodiscard]] Token peek(size_t ahead = 0) const { return next_.at(ahead); }
  Token take();
  bool accept(TokenKind kind);

  [[nodiscard]] bool at(TokenKind kind) const { return next_[0].kind == kind; }
  [[nodiscard]] bool at_line_start() const { return position_ == 0 || line_ != next_[0].line; }
  [[nodiscard]] bool at_label() const;
  [[nodiscard]] size_t position() const { return position_; }
  // The line of the last token taken.
  [[nodiscard]] int line() const { return line_; }

 private:
  LpLexer lexer_;
  std::array<Token, 5> next_;
  size_t position_ = 0;
  int line_ = 0;
};

}  // namespace lpcircuit::reader
