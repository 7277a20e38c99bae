// Splits LP format into tokens.
#pragma once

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

}  // namespace lpcircuit::reader
