#include "read/formats.h"

#include <algorithm>
#include <optional>
#include <vector>

#include "base/words.h"
#include "read/diagnostic_log.h"
#include "read/lp/lp_keywords.h"
#include "read/lp/lp_tokens.h"
#include "read/number.h"
#include "read/problem_builder.h"

namespace lpcircuit::reader {
namespace {

// The relation with its two sides swapped.
TokenKind mirrored(TokenKind relation) {
  if (relation == TokenKind::equal) return relation;
  return relation == TokenKind::at_most ? TokenKind::at_least : TokenKind::at_most;
}

// Says that something is at most, at least or equal to a value.
struct Limit {
  TokenKind relation = TokenKind::equal;
  double value = 0;

  [[nodiscard]] bool sets_lower() const { return relation != TokenKind::at_most; }
  [[nodiscard]] bool sets_upper() const { return relation != TokenKind::at_least; }
};

LpPlace first_place_in(LpSection section) {
  if (section == LpSection::constraints) return LpPlace::row_term;
  if (section == LpSection::bounds) return LpPlace::bound;
  const bool is_list = section == LpSection::integers || section == LpSection::binaries;
  return is_list ? LpPlace::list : LpPlace::no_name;
}

// GLPK writes the objective's constant into an LP file as a comment, which no reader takes up.
void warn_of_constant_in_comment(std::string_view text, DiagnosticLog& log) {
  constexpr std::string_view mark = "\n\\* constant term = ";
  const size_t start = text.find(mark);
  if (start == std::string_view::npos) return;
  std::string_view rest = text.substr(start + mark.size());
  log.warn(Code::dialect, line_at(text, start + 1),
           "the constant {} is only a comment, so the objective leaves it out, as in GLPK",
           quote(take_word(rest)));
}

class LpReader {
 public:
  LpReader(std::string_view text, const std::string& file)
      : cursor_(text), log_(file), keywords_(text, file, builder_) {
    warn_of_constant_in_comment(text, log_);
  }

  Problem read() {
    attempt([&] { read_objective(); });
    std::optional<LpKeyword> header;
    while ((header = next_section()) && header->section != LpSection::end) read_section(*header);
    if (!header) {
      log_.warn(Code::truncated, cursor_.line(), "the file has no End; is it cut off?");
    } else if (!cursor_.at(TokenKind::end_of_file)) {
      log_.warn(Code::ignored_line, cursor_.peek().line, "the text after End is ignored");
    }
    return builder_.finish();
  }

 private:
  [[nodiscard]] std::optional<LpKeyword> keyword() const { return keywords_.at(cursor_, place_); }

  [[nodiscard]] bool at_section_end() const {
    return cursor_.at(TokenKind::end_of_file) || keyword();
  }

  // Throws a Mistake about the token that stands where `expected` should.
  [[noreturn]] void fail(std::string_view expected) {
    if (cursor_.at(TokenKind::end_of_file))
      mistake(Code::truncated, "expected {}, but the file ends; is it cut off?", expected);
    // What opens the next statement is left for it, and the message points at the unfinished one.
    const bool opens_statement = cursor_.at_line_start() && (cursor_.at_label() || keyword());
    const std::string_view found = opens_statement ? cursor_.peek().text : cursor_.take().text;
    refuse_typographic_signs(found);
    mistake(Code::syntax, "expected {} before {}", expected, quote(found));
  }

  // Runs one statement's reader. After a mistake, goes on where another statement seems to start.
  void attempt(const auto& read_statement) {
    const size_t start = cursor_.position();
    try {
      read_statement();
    } catch (const Mistake& made) {
      if (cursor_.position() == start) cursor_.take();
      log_.error(made.code, cursor_.line(), "{}", made.message);
      while (!at_fresh_statement()) cursor_.take();
    }
  }

  [[nodiscard]] bool at_fresh_statement() const {
    if (cursor_.at(TokenKind::end_of_file)) return true;
    return cursor_.at_line_start() && (place_ == LpPlace::bound || cursor_.at_label() || keyword());
  }

  std::optional<LpKeyword> next_section() {
    while (!at_section_end()) cursor_.take();  // Only after a mistake in the objective.
    const std::optional<LpKeyword> header = keyword();
    if (!header) return std::nullopt;
    for (int k = 0; k < header->length; ++k) cursor_.take();
    cursor_.accept(TokenKind::colon);
    return header;
  }

  void read_section(const LpKeyword& keyword) {
    place_ = first_place_in(keyword.section);
    while (!at_section_end()) {
      if (keyword.section == LpSection::objective) return refuse_section("several objectives");
      if (place_ == LpPlace::no_name) return refuse_section(keyword.description);
      attempt([&] {
        if (place_ == LpPlace::row_term) return read_constraint();
        if (place_ == LpPlace::bound) return read_bound();
        read_integer(keyword.section == LpSection::binaries);
      });
    }
  }

  void refuse_section(std::string_view description) {
    log_.error(Code::unsupported, cursor_.line(), "{} are not supported", description);
    while (!at_section_end()) cursor_.take();
  }

  void read_objective() {
    Problem& problem = builder_.problem();
    problem.sense = means_maximize(cursor_.take().text) ? Sense::maximize : Sense::minimize;
    if (is_keyword(cursor_.peek().text, "multi") && cursor_.peek().touches(cursor_.peek(1)) &&
        cursor_.peek(1).kind == TokenKind::minus &&
        is_keyword(cursor_.peek(2).text, "objectives")) {
      return refuse_section("several objectives");
    }
    cursor_.accept(TokenKind::colon);
    read_label();
    if (cursor_.at(TokenKind::end_of_file)) return;
    if (keywords_.at(cursor_, LpPlace::objective_term)) return warn_of_doubtful_header();
    problem.constant = read_expression(objective_row);
    if (!at_section_end()) fail("'+', '-' or 'Subject To'");
  }

  // One word that leaves both the objective and its own section empty may have been a column.
  void warn_of_doubtful_header() {
    LpCursor rest = cursor_;
    const Token word = rest.take();
    if (!keywords_.at(rest, LpPlace::row_term)) return;
    log_.warn(
        Code::dialect, word.line,
        "{0} is read as a header, so the objective is empty; if it is a column, write '+ {1}'",
        quote(word.text), word.text);
  }

  std::string_view read_label() {
    if (!cursor_.at_label()) return {};
    const std::string_view name = cursor_.take().text;
    cursor_.take();
    return name;
  }

  // [name:] [value relation] expression [relation value]
  void read_constraint() {
    const int line = cursor_.peek().line;
    const int index = builder_.add_row(read_label(), line);
    const std::optional<Limit> left = read_left_limit();
    const double constant = cursor_.peek().is_relation() ? 0 : read_expression(index);
    const std::optional<Limit> right = read_right_limit(left);

    Row& row = builder_.problem().rows[index];
    for (const std::optional<Limit>& limit : {left, right}) {
      if (limit && limit->sets_lower()) row.lower = limit->value - constant;
      if (limit && limit->sets_upper()) row.upper = limit->value - constant;
    }
    if (cursor_.at(TokenKind::implies))
      mistake(Code::unsupported, "indicator constraints are not supported");
    if (!cursor_.at_line_start() && !cursor_.at_label() && !at_section_end()) {
      mistake(Code::syntax, "{} follows the right-hand side, which must be a single number",
              quote(cursor_.peek().text));
    }
  }

  // [value relation] column [relation value], or: column free
  void read_bound() {
    const std::optional<Limit> left = read_left_limit();
    const int column = read_column();
    const int line = cursor_.line();
    if (!left && is_keyword(cursor_.peek().text, "free")) {
      cursor_.take();
      builder_.set_lower(column, -infinity, line);
      builder_.set_upper(column, infinity, line);
      return;
    }
    for (const std::optional<Limit>& limit : {left, read_right_limit(left)}) {
      if (limit && limit->sets_lower()) builder_.set_lower(column, limit->value, line);
      if (limit && limit->sets_upper()) builder_.set_upper(column, limit->value, line);
    }
  }

  void read_integer(bool binary) {
    if (keywords_.looks_like_header(cursor_)) {
      log_.warn(Code::dialect, cursor_.peek().line,
                "{} is read as the column of that name, not as a header",
                quote(cursor_.peek().text));
    }
    const int index = read_column();
    builder_.make_integer(index, cursor_.line());
    if (!binary) return;
    const Column& column = builder_.problem().columns[index];
    builder_.set_lower(index, std::max(column.lower, 0.0), cursor_.line());
    builder_.set_upper(index, std::min(column.upper, 1.0), cursor_.line());
  }

  std::optional<Limit> read_left_limit() {
    const size_t value = cursor_.peek().is_sign() ? 1 : 0;
    const Token token = cursor_.peek(value);
    if (!cursor_.peek(value + 1).is_relation()) return std::nullopt;
    if (token.kind != TokenKind::number && (!try_number(token.text) || is_limited_column(value)))
      return std::nullopt;
    const double limit = read_value();
    return Limit{mirrored(cursor_.take().kind), limit};
  }

  // Whether the word inf, so far ahead, is a column: "inf >= 3", unlike "inf >= 3 x".
  [[nodiscard]] bool is_limited_column(size_t ahead) const {
    LpCursor rest = cursor_;
    for (size_t k = 0; k < ahead + 2; ++k) rest.take();
    if (rest.peek().is_sign()) rest.take();
    const Token value = rest.take();
    if (value.kind != TokenKind::number && (ahead > 0 || !try_number(value.text))) return false;
    return rest.at_line_start() || rest.at(TokenKind::end_of_file) || rest.at_label() ||
           keywords_.at(rest, place_);
  }

  std::optional<Limit> read_right_limit(const std::optional<Limit>& left) {
    if (!cursor_.peek().is_relation()) {
      if (left) return std::nullopt;
      fail(place_ == LpPlace::bound ? "'<=', '>=', '=' or 'free'" : "'+', '-', '<=', '>=' or '='");
    }
    const TokenKind relation = cursor_.take().kind;
    if (left && (relation == TokenKind::equal || relation != mirrored(left->relation)))
      mistake(Code::syntax, "two relations must both be '<=' or both be '>='");
    return Limit{relation, read_value()};
  }

  double read_signs() {
    double sign = 1;
    while (cursor_.peek().is_sign()) {
      if (cursor_.take().kind == TokenKind::minus) sign = -sign;
    }
    return sign;
  }

  // A signed number, or infinity.
  double read_value() {
    const double sign = read_signs();
    const std::string_view text = cursor_.peek().text;
    if (!cursor_.at(TokenKind::number) && !try_number(text) && !is_nan_word(text)) fail("a number");
    return sign * parse_limit(cursor_.take().text);
  }

  int read_column() {
    if (!cursor_.at(TokenKind::name) || cursor_.at_label()) fail("a variable");
    const Token name = cursor_.take();
    refuse_typographic_signs(name.text);
    return builder_.find_or_add_column(name.text, name.line);
  }

  // Adds the terms to a row and returns the sum of the constants among them.
  double read_expression(int row) {
    double constant = 0;
    do {
      const double sign = read_signs();
      if (cursor_.accept(TokenKind::open_bracket)) {
        read_bracket(row, sign);
        continue;
      }
      const std::optional<double> coefficient = read_coefficient();
      const double value = sign * coefficient.value_or(1);
      if (coefficient && !cursor_.accept(TokenKind::times) && !at_variable(row)) {
        constant += value;
        continue;
      }
      if (cursor_.at_line_start() && keywords_.at(cursor_, LpPlace::required_term)) fail("a term");
      const int column = read_column();
      builder_.add_coefficient({row, column, value, cursor_.line()});
      if (cursor_.at(TokenKind::times) || cursor_.at(TokenKind::power))
        mistake(Code::syntax, "quadratic terms must stand between '[' and ']'");
    } while (cursor_.peek().is_sign());
    return constant;
  }

  // Whether the number just read is a coefficient, and not the last term of its statement.
  [[nodiscard]] bool at_variable(int row) const {
    if (!cursor_.at(TokenKind::name) || cursor_.at_label()) return false;
    if (!cursor_.at_line_start()) return !keywords_.at(cursor_, LpPlace::required_term);
    return !keywords_.at(cursor_,
                         row == objective_row ? LpPlace::objective_term : LpPlace::row_term);
  }

  std::optional<double> read_coefficient() {
    const Token token = cursor_.peek();
    const Token next = cursor_.peek(1);
    const bool is_non_finite_word = next.kind == TokenKind::name && next.line == token.line &&
                                    (is_nan_word(token.text) || try_number(token.text));
    if (token.kind != TokenKind::number && !is_non_finite_word) return std::nullopt;
    return parse_coefficient(cursor_.take().text);
  }

  // After '[': terms "a x ^ 2" and "a x * y", then ']' and, in the objective, "/ 2".
  void read_bracket(int row, double sign) {
    std::vector<LocatedEntry> terms;
    while (!cursor_.accept(TokenKind::close_bracket)) {
      if (!terms.empty() && !cursor_.peek().is_sign()) fail("'+', '-' or ']'");
      terms.push_back(read_product());
    }
    const bool halved = cursor_.accept(TokenKind::divide);
    if (halved) {
      read_two();
    } else if (row == objective_row) {
      mistake(Code::syntax, "the objective's ']' must be followed by '/ 2'");
    }
    for (LocatedEntry& term : terms) {
      // In x'Qx/2, a square has half its entry and a product all of it.
      term.value *= sign * (halved ? 0.5 : 1) * (term.row == term.column ? 2 : 1);
      builder_.add_quadratic(row, Listing::one_triangle, term);
    }
  }

  LocatedEntry read_product() {
    const double sign = read_signs();
    const std::optional<double> coefficient = read_coefficient();
    if (coefficient) cursor_.accept(TokenKind::times);
    const int first = read_column();
    int second = first;
    if (cursor_.accept(TokenKind::times)) {
      second = read_column();
    } else if (cursor_.accept(TokenKind::power)) {
      read_two();
    } else {
      fail("'^ 2' or '*'");
    }
    return {std::max(first, second), std::min(first, second), sign * coefficient.value_or(1),
            cursor_.line()};
  }

  void read_two() {
    if (try_number(cursor_.peek().text) != 2.0) fail("'2'");
    cursor_.take();
  }

  LpCursor cursor_;
  DiagnosticLog log_;
  ProblemBuilder builder_{log_};
  LpKeywords keywords_;
  LpPlace place_ = LpPlace::no_name;
};

}  // namespace

Problem parse_lp(std::string_view text, const std::string& file) {
  return LpReader(text, file).read();
}

}  // namespace lpcircuit::reader
