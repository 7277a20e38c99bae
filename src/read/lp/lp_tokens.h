// Splits LP format into tokens.
#pragma once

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
