#include "read/lp_cursor.h"

#include <fmt/core.h>

#include "read/diagnostic_log.h"
#include "read/number.h"
#include "read/words.h"

namespace lpcircuit::reader {
namespace {

std::optional<LpKeyword> phrase(std::string_view first, std::string_view second,
                                std::string_view third) {
  const auto is = [&](std::string_view one, std::string_view two) {
    return is_keyword(first, one) && is_keyword(second, two);
  };
  if (is("subject", "to") || is("such", "that")) return LpKeyword{LpSection::constraints, 2};
  if (is("lazy", "constraints")) return LpKeyword{LpSection::unsupported, 2, "lazy constraints"};
  if (is("user", "cuts")) return LpKeyword{LpSection::unsupported, 2, "user cuts"};
  if (is("general", "constraints")) {
    return LpKeyword{LpSection::unsupported, 2, "general constraints"};
  }
  if (is("semi", "-") && is_keyword(third, "continuous")) {
    return LpKeyword{LpSection::unsupported, 3, "semicontinuous columns"};
  }
  return std::nullopt;
}

std::optional<LpKeyword> single_word(std::string_view word) {
  if (means_minimize(word) || means_maximize(word)) return LpKeyword{LpSection::objective, 1};
  if (is_one_of(word, {"st", "st.", "s.t.", "s.t"})) return LpKeyword{LpSection::constraints, 1};
  if (is_one_of(word, {"bounds", "bound"})) return LpKeyword{LpSection::bounds, 1};
  if (is_one_of(word, {"general", "generals", "gen", "integer", "integers"})) {
    return LpKeyword{LpSection::integers, 1};
  }
  if (is_one_of(word, {"binary", "binaries", "bin"})) return LpKeyword{LpSection::binaries, 1};
  if (is_one_of(word, {"semi", "semis"})) {
    return LpKeyword{LpSection::unsupported, 1, "semicontinuous columns"};
  }
  if (is_keyword(word, "sos")) return LpKeyword{LpSection::unsupported, 1, "SOS constraints"};
  if (is_keyword(word, "pwlobj")) {
    return LpKeyword{LpSection::unsupported, 1, "piecewise linear objectives"};
  }
  if (is_keyword(word, "end")) return LpKeyword{LpSection::end, 1};
  return std::nullopt;
}

}  // namespace

bool LpCursor::accept(TokenKind kind) {
  if (!at(kind)) return false;
  take();
  return true;
}

bool LpCursor::at_line_start() const { return position_ == 0 || line() != peek().line; }

bool LpCursor::at_label() const {
  return (at(TokenKind::name) || at(TokenKind::number)) && peek(1).kind == TokenKind::colon;
}

std::optional<LpKeyword> LpCursor::keyword() const {
  if (!at(TokenKind::name)) return std::nullopt;
  if (const auto found = phrase(peek().text, peek(1).text, peek(2).text)) return found;
  const std::optional<LpKeyword> found = single_word(peek().text);
  return found && !is_used_as_name(found->section) ? found : std::nullopt;
}

bool LpCursor::is_used_as_name(LpSection section) const {
  const Token& next = peek(1);
  if (next.line != peek().line) return false;
  if (next.is_sign()) return section != LpSection::constraints && section != LpSection::bounds;
  return next.is_relation() || next.kind == TokenKind::colon || is_keyword(next.text, "free");
}

void LpCursor::fail(std::string_view expected) {
  if (at(TokenKind::end_of_file)) {
    throw Mistake{DiagnosticCode::truncated,
                  fmt::format("expected {}, but the file ends; is it cut off?", expected)};
  }
  // What opens the next statement is left for it, and the message points at the unfinished one.
  const bool opens_statement = at_line_start() && (at_label() || keyword());
  const std::string_view found = opens_statement ? peek().text : take().text;
  refuse_typographic_signs(found);
  throw Mistake{DiagnosticCode::syntax,
                fmt::format("expected {} before {}", expected, quote(found))};
}

}  // namespace lpcircuit::reader
