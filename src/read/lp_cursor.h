// A position in the tokens of an LP file, which knows keywords from names.
#pragma once

#include <algorithm>
#include <optional>
#include <string_view>
#include <vector>

#include "read/lp_tokens.h"

namespace lpcircuit::reader {

enum class LpSection { objective, constraints, bounds, integers, binaries, unsupported, end };

struct LpKeyword {
  LpSection section = LpSection::end;
  int length = 0;  // In tokens.
  std::string_view description = {};
};

class LpCursor {
 public:
  LpCursor(std::string_view text, const std::string& file) : tokens_(tokenize_lp(text, file)) {}

  [[nodiscard]] const Token& peek(size_t ahead = 0) const {
    return tokens_[std::min(position_ + ahead, tokens_.size() - 1)];
  }
  const Token& take() { return tokens_[at(TokenKind::end_of_file) ? position_ : position_++]; }
  bool accept(TokenKind kind);

  [[nodiscard]] bool at(TokenKind kind) const { return peek().kind == kind; }
  [[nodiscard]] bool at_line_start() const;
  [[nodiscard]] bool at_label() const;
  [[nodiscard]] bool at_section_end() const { return at(TokenKind::end_of_file) || keyword(); }
  [[nodiscard]] size_t position() const { return position_; }
  // The line of the last token taken.
  [[nodiscard]] int line() const { return tokens_[position_ > 0 ? position_ - 1 : 0].line; }

  // The section that starts here. No word is reserved: "end: st >= 1" is a constraint.
  [[nodiscard]] std::optional<LpKeyword> keyword() const;

  // Throws a Mistake about the token that stands where `expected` should.
  [[noreturn]] void fail(std::string_view expected);

 private:
  [[nodiscard]] bool is_used_as_name(LpSection section) const;

  std::vector<Token> tokens_;
  size_t position_ = 0;
};

}  // namespace lpcircuit::reader
