// Splits LP format into tokens.
#pragma once

#include <algorithm>
#include <array>
#include <string_view>

namespace lpcircuit::reader {

enum class TokenKind {
  name,
  number,  // Starts like one; the reader checks the rest.
  plus,
  minus,
  times,
  power,
  divide,
  colon,
  open_bracket,
  close_bracket,
  at_most,
  at_least,
  equal,
  implies,
  end_of_file,
};

struct Token {
  TokenKind kind = TokenKind::end_of_file;
  int line = 0;
  std::string_view text = {};
  int indent = 0;  // Of its line, in bytes.

  [[nodiscard]] bool touches(const Token& next) const { return text.end() == next.text.begin(); }
  [[nodiscard]] bool is_sign() const { return kind == TokenKind::plus || kind == TokenKind::minus; }
  [[nodiscard]] bool is_relation() const {
    return kind == TokenKind::at_most || kind == TokenKind::at_least || kind == TokenKind::equal;
  }
};

class LpLexer {
 public:
  explicit LpLexer(std::string_view text) : later_lines_(text) {}

  // After the last token, end_of_file for ever.
  Token next();

 private:
  std::string_view later_lines_;
  std::string_view rest_of_line_;
  int line_ = 0;
  int indent_ = 0;
  Token last_;
  bool after_relation_ = false;  // With at most a sign in between.
};

// A position in the tokens. It holds only the next few, and a copy can look ahead.
class LpCursor {
 public:
  explicit LpCursor(std::string_view text) : lexer_(text) {
    for (Token& token : next_) token = lexer_.next();
    line_ = next_[0].line;
  }

  [[nodiscard]] Token peek(size_t ahead = 0) const { return next_.at(ahead); }

  Token take() {
    const Token token = next_[0];
    if (token.kind == TokenKind::end_of_file) return token;
    std::shift_left(next_.begin(), next_.end(), 1);
    next_.back() = lexer_.next();
    ++position_;
    line_ = token.line;
    return token;
  }

  bool accept(TokenKind kind) {
    if (!at(kind)) return false;
    take();
    return true;
  }

  [[nodiscard]] bool at(TokenKind kind) const { return next_[0].kind == kind; }
  [[nodiscard]] bool at_line_start() const { return position_ == 0 || line_ != next_[0].line; }
  [[nodiscard]] bool at_label() const {
    return (at(TokenKind::name) || at(TokenKind::number)) && peek(1).kind == TokenKind::colon;
  }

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
