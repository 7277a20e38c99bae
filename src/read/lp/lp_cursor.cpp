#include "read/lp/lp_cursor.h"

#include <algorithm>

namespace lpcircuit::reader {

LpCursor::LpCursor(std::string_view text) : lexer_(text) {
  for (Token& token : next_) token = lexer_.next();
  line_ = next_[0].line;
}

Token LpCursor::take() {
  const Token token = next_[0];
  if (token.kind == TokenKind::end_of_file) return token;
  std::shift_left(next_.begin(), next_.end(), 1);
  next_.back() = lexer_.next();
  ++position_;
  line_ = token.line;
  return token;
}

bool LpCursor::accept(TokenKind kind) {
  if (!at(kind)) return false;
  take();
  return true;
}

bool LpCursor::at_label() const {
  return (at(TokenKind::name) || at(TokenKind::number)) && peek(1).kind == TokenKind::colon;
}

}  // namespace lpcircuit::reader
