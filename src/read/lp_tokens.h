// Splits LP format into tokens.
#pragma once

#include <string>
#include <string_view>
#include <vector>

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

  [[nodiscard]] bool is_sign() const { return kind == TokenKind::plus || kind == TokenKind::minus; }
  [[nodiscard]] bool is_relation() const {
    return kind == TokenKind::at_most || kind == TokenKind::at_least || kind == TokenKind::equal;
  }
};

// The last token is end_of_file. Throws InputError if there are too many.
std::vector<Token> tokenize_lp(std::string_view text, const std::string& file);

}  // namespace lpcircuit::reader
