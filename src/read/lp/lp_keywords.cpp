#include "read/lp/lp_keywords.h"

#include "base/limits.h"
#include "base/words.h"
#include "read/number.h"

namespace lpcircuit::reader {
namespace {

LpKeyword unsupported(int length, std::string_view what) {
  return {LpSection::unsupported, length, what};
}

std::optional<LpKeyword> phrase(const LpCursor& cursor) {
  const Token first = cursor.peek();
  const Token second = cursor.peek(1);
  const Token third = cursor.peek(2);
  const auto is = [&](std::string_view one, std::string_view two) {
    return is_keyword(first.text, one) && is_keyword(second.text, two);
  };
  if (is("subject", "to") || is("such", "that")) return LpKeyword{LpSection::constraints, 2};
  if (first.line != second.line) return std::nullopt;
  if (is("lazy", "constraints")) return unsupported(2, "lazy constraints");
  if (is("user", "cuts")) return unsupported(2, "user cuts");
  if (is("general", "constraints")) return unsupported(2, "general constraints");
  if (is("semi", "-") && is_keyword(third.text, "continuous") && first.touches(second) &&
      second.touches(third) && !cursor.peek(3).is_sign() && !cursor.peek(3).is_relation()) {
    return unsupported(3, "semicontinuous columns");
  }
  return std::nullopt;
}

std::optional<LpKeyword> single_word(std::string_view word) {
  if (means_minimize(word) || means_maximize(word)) return LpKeyword{LpSection::objective, 1};
  if (is_one_of(word, {"st", "st.", "s.t.", "s.t"})) return LpKeyword{LpSection::constraints, 1};
  if (is_one_of(word, {"bounds", "bound"})) return LpKeyword{LpSection::bounds, 1};
  if (is_one_of(word, {"general", "generals", "gen", "integer", "integers"}))
    return LpKeyword{LpSection::integers, 1};
  if (is_one_of(word, {"binary", "binaries", "bin"})) return LpKeyword{LpSection::binaries, 1};
  if (is_one_of(word, {"semi", "semis"})) return unsupported(1, "semicontinuous columns");
  if (is_keyword(word, "sos")) return unsupported(1, "SOS constraints");
  if (is_keyword(word, "pwlobj")) return unsupported(1, "piecewise linear objectives");
  if (is_keyword(word, "end")) return LpKeyword{LpSection::end, 1};
  return std::nullopt;
}

// After the word Bounds: "-5 <= x", as opposed to the rest of a row, "- 5 <= 3".
bool signed_bound_follows(const LpCursor& cursor) {
  return try_number(cursor.peek(2).text) && cursor.peek(3).is_relation() &&
         cursor.peek(4).kind == TokenKind::name;
}

}  // namespace

LpKeywords::LpKeywords(std::string_view text, const std::string& file,
                       const ProblemBuilder& builder)
    : builder_(builder) {
  LpLexer lexer(text);
  for (size_t position = 0;; ++position) {
    const Token token = lexer.next();
    if (token.kind == TokenKind::end_of_file) break;
    limits::lp_tokens.require(position + 1, file, token.line);
    if (token.kind != TokenKind::name || !single_word(token.text)) continue;
    ++uses_[token.text];
    if (is_keyword(token.text, "end")) last_end_ = position;
  }
  LpCursor cursor(text);
  header_indent_ = cursor.take().indent;
  while (!cursor.at_line_start() && !cursor.at(TokenKind::end_of_file)) cursor.take();
  indents_statements_ = cursor.peek().indent > header_indent_;
}

std::optional<LpKeyword> LpKeywords::at(const LpCursor& cursor, LpPlace place) const {
  if (!cursor.at(TokenKind::name)) return std::nullopt;
  if (const std::optional<LpKeyword> found = phrase(cursor)) {
    const bool listed = place == LpPlace::list && found->length == 2 && is_listed_column(cursor) &&
                        builder_.find_column(cursor.peek(1).text);
    const bool difference = found->length == 3 && place == LpPlace::required_term;
    return listed || difference ? std::nullopt : found;
  }
  const std::optional<LpKeyword> found = single_word(cursor.peek().text);
  return found && !is_name(cursor, found->section, place) ? found : std::nullopt;
}

bool LpKeywords::looks_like_header(const LpCursor& cursor) const {
  return cursor.at_line_start() && cursor.peek().indent <= header_indent_ &&
         single_word(cursor.peek().text);
}

bool LpKeywords::is_name(const LpCursor& cursor, LpSection section, LpPlace place) const {
  const Token word = cursor.peek();
  const Token next = cursor.peek(1);
  const bool same_line = next.line == word.line;
  const bool is_last_end = section == LpSection::end && cursor.position() == last_end_;
  if (is_last_end && cursor.at_line_start() &&
      (!same_line || next.kind == TokenKind::end_of_file)) {
    return false;
  }
  if (next.is_relation() || next.kind == TokenKind::colon) return true;
  if (place == LpPlace::objective_term || place == LpPlace::row_term)
    return is_term(cursor, section, place);
  if (place == LpPlace::bound) {
    return is_keyword(next.text, "free") && !cursor.peek(2).is_relation() &&
           (builder_.find_column(next.text) ? same_line && builder_.find_column(word.text)
                                            : same_line || builder_.find_column(word.text));
  }
  if (place == LpPlace::list) return !is_last_end && is_listed_column(cursor);
  return place == LpPlace::required_term;
}

bool LpKeywords::is_term(const LpCursor& cursor, LpSection section, LpPlace place) const {
  const bool in_objective = place == LpPlace::objective_term;
  if (!cursor.peek(1).is_sign()) return in_objective && is_last_term_of_objective(cursor, section);
  // Only rows and bounds may start with a sign.
  if (section == LpSection::bounds) return !signed_bound_follows(cursor);
  return section != LpSection::constraints || !in_objective || !row_follows(cursor);
}

// If another header follows, the word is either a column or the header of an empty section.
bool LpKeywords::is_last_term_of_objective(const LpCursor& cursor, LpSection section) const {
  LpCursor rest = cursor;
  const Token word = rest.take();
  const bool may_open_row = cursor.at_line_start() && rest.peek(1).line == rest.peek().line &&
                            section == LpSection::constraints;
  const std::optional<LpKeyword> header =
      at(rest, may_open_row ? LpPlace::row_term : LpPlace::no_name);
  if (!header) return false;
  if (header->section == LpSection::constraints) return true;
  if (!cursor.at_line_start()) return rest.at_line_start() || uses_.at(word.text) > 1;
  if (indents_statements_) return word.indent > rest.peek().indent;
  return uses_.at(word.text) > 1;
}

// A list names columns that the file has already used, and each once.
bool LpKeywords::is_listed_column(const LpCursor& cursor) const {
  const std::optional<int> column = builder_.find_column(cursor.peek().text);
  if (!column) return false;
  if (!cursor.at_line_start() || cursor.peek().indent > header_indent_) return true;
  return !indents_statements_ && !builder_.is_integer(*column);
}

// Whether the terms after the word end in a relation.
bool LpKeywords::row_follows(LpCursor cursor) const {
  if (cursor.position() < no_row_before_) return false;
  cursor.take();
  while (cursor.peek().is_sign()) {
    while (cursor.peek().is_sign()) cursor.take();
    if (cursor.accept(TokenKind::open_bracket)) {
      while (!cursor.at(TokenKind::end_of_file) && !cursor.accept(TokenKind::close_bracket))
        cursor.take();
      if (cursor.accept(TokenKind::divide)) cursor.take();
      continue;
    }
    cursor.accept(TokenKind::number);
    cursor.accept(TokenKind::times);
    cursor.accept(TokenKind::name);
  }
  if (cursor.peek().is_relation()) return true;
  no_row_before_ = cursor.position();
  return false;
}

}  // namespace lpcircuit::reader
