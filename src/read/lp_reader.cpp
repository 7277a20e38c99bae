#include "read/lp_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <optional>
#include <vector>

#include "read/diagnostic_log.h"
#include "read/lp_cursor.h"
#include "read/number.h"
#include "read/problem_builder.h"
#include "read/words.h"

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

class LpReader {
 public:
  LpReader(std::string_view text, const std::string& file) : cursor_(text, file), log_(file) {}

  Problem read() {
    attempt([&] { read_objective(); });
    while (const std::optional<LpKeyword> keyword = next_section()) {
      if (keyword->section == LpSection::end) return finish();
      read_section(*keyword);
    }
    log_.warn(DiagnosticCode::truncated, cursor_.line(), "the file has no End; is it cut off?");
    return builder_.finish();
  }

 private:
  // Runs one statement's reader. After a mistake, goes on where another statement seems to start.
  template <typename Reader>
  void attempt(Reader read_statement) {
    const size_t start = cursor_.position();
    try {
      read_statement();
    } catch (const Mistake& mistake) {
      if (cursor_.position() == start) cursor_.take();
      log_.error(mistake.code, cursor_.line(), mistake.message);
      while (!at_fresh_statement()) cursor_.take();
    }
  }

  [[nodiscard]] bool at_fresh_statement() const {
    if (cursor_.at(TokenKind::end_of_file)) return true;
    return cursor_.at_line_start() && (in_bounds_ || cursor_.at_label() || cursor_.keyword());
  }

  std::optional<LpKeyword> next_section() {
    while (!cursor_.at_section_end()) cursor_.take();  // Only after a mistake in the objective.
    const std::optional<LpKeyword> keyword = cursor_.keyword();
    if (!keyword) return std::nullopt;
    for (int k = 0; k < keyword->length; ++k) cursor_.take();
    cursor_.accept(TokenKind::colon);
    return keyword;
  }

  void read_section(const LpKeyword& keyword) {
    in_bounds_ = keyword.section == LpSection::bounds;
    while (!cursor_.at_section_end()) {
      switch (keyword.section) {
        case LpSection::constraints:
          attempt([&] { read_constraint(); });
          break;
        case LpSection::bounds:
          attempt([&] { read_bound(); });
          break;
        case LpSection::integers:
        case LpSection::binaries:
          attempt([&] { read_integer(keyword.section == LpSection::binaries); });
          break;
        case LpSection::objective:
          return refuse_section("several objectives");
        default:
          return refuse_section(keyword.description);
      }
    }
  }

  void refuse_section(std::string_view description) {
    log_.error(DiagnosticCode::unsupported, cursor_.line(),
               fmt::format("{} are not supported", description));
    while (!cursor_.at_section_end()) cursor_.take();
  }

  void read_objective() {
    Problem& problem = builder_.problem();
    problem.sense = means_maximize(cursor_.take().text) ? Sense::maximize : Sense::minimize;
    if (is_keyword(cursor_.peek().text, "multi") &&
        is_keyword(cursor_.peek(2).text, "objectives")) {
      return refuse_section("several objectives");
    }
    cursor_.accept(TokenKind::colon);
    read_label();
    if (!cursor_.at_section_end()) problem.constant = read_expression(objective_row);
    if (!cursor_.at_section_end()) cursor_.fail("'+', '-' or 'Subject To'");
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
    if (cursor_.at(TokenKind::implies)) {
      throw Mistake{DiagnosticCode::unsupported, "indicator constraints are not supported"};
    }
    if (!cursor_.at_line_start() && !cursor_.at_label() && !cursor_.at_section_end()) {
      throw Mistake{DiagnosticCode::syntax,
                    quote(cursor_.peek().text) +
                        " follows the right-hand side, which must be a single number"};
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
    const int index = read_column();
    builder_.make_integer(index, cursor_.line());
    if (!binary) return;
    const Column& column = builder_.problem().columns[index];
    builder_.set_lower(index, std::max(column.lower, 0.0), cursor_.line());
    builder_.set_upper(index, std::min(column.upper, 1.0), cursor_.line());
  }

  std::optional<Limit> read_left_limit() {
    const size_t value = cursor_.peek().is_sign() ? 1 : 0;
    const Token& token = cursor_.peek(value);
    if (!cursor_.peek(value + 1).is_relation()) return std::nullopt;
    if (token.kind != TokenKind::number && !try_number(token.text)) return std::nullopt;
    const double limit = read_value();
    return Limit{mirrored(cursor_.take().kind), limit};
  }

  std::optional<Limit> read_right_limit(const std::optional<Limit>& left) {
    if (!cursor_.peek().is_relation()) {
      if (left) return std::nullopt;
      cursor_.fail(in_bounds_ ? "'<=', '>=', '=' or 'free'" : "'+', '-', '<=', '>=' or '='");
    }
    const TokenKind relation = cursor_.take().kind;
    if (left && (relation == TokenKind::equal || relation != mirrored(left->relation))) {
      throw Mistake{DiagnosticCode::syntax, "two relations must both be '<=' or both be '>='"};
    }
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
    if (!cursor_.at(TokenKind::number) && !try_number(text) && !is_nan_word(text)) {
      cursor_.fail("a number");
    }
    return sign * parse_limit(cursor_.take().text);
  }

  int read_column() {
    if (!cursor_.at(TokenKind::name) || cursor_.at_label()) cursor_.fail("a variable");
    const Token& name = cursor_.take();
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
      if (coefficient && !cursor_.accept(TokenKind::times) && !at_variable()) {
        constant += value;
        continue;
      }
      if (cursor_.at_line_start() && cursor_.keyword()) cursor_.fail("a term");
      const int column = read_column();
      builder_.add_coefficient({row, column, value, cursor_.line()});
      if (cursor_.at(TokenKind::times) || cursor_.at(TokenKind::power)) {
        throw Mistake{DiagnosticCode::syntax, "quadratic terms must stand between '[' and ']'"};
      }
    } while (cursor_.peek().is_sign());
    return constant;
  }

  // Whether the number just read is a coefficient, and not the last term of its statement.
  [[nodiscard]] bool at_variable() const {
    if (!cursor_.at(TokenKind::name) || cursor_.at_label()) return false;
    if (!cursor_.at_line_start() && !is_keyword(cursor_.peek(1).text, "to")) return true;
    return !cursor_.keyword();
  }

  std::optional<double> read_coefficient() {
    const Token& token = cursor_.peek();
    const Token& next = cursor_.peek(1);
    const bool is_non_finite_word = next.kind == TokenKind::name && next.line == token.line &&
                                    (is_nan_word(token.text) || try_number(token.text));
    if (token.kind != TokenKind::number && !is_non_finite_word) return std::nullopt;
    return parse_coefficient(cursor_.take().text);
  }

  // After '[': terms "a x ^ 2" and "a x * y", then ']' and, in the objective, "/ 2".
  void read_bracket(int row, double sign) {
    std::vector<LocatedEntry> terms;
    while (!cursor_.accept(TokenKind::close_bracket)) {
      if (!terms.empty() && !cursor_.peek().is_sign()) cursor_.fail("'+', '-' or ']'");
      terms.push_back(read_product());
    }
    const bool halved = cursor_.accept(TokenKind::divide);
    if (halved) {
      read_two();
    } else if (row == objective_row) {
      throw Mistake{DiagnosticCode::syntax, "the objective's ']' must be followed by '/ 2'"};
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
      cursor_.fail("'^ 2' or '*'");
    }
    return {std::max(first, second), std::min(first, second), sign * coefficient.value_or(1),
            cursor_.line()};
  }

  void read_two() {
    if (try_number(cursor_.peek().text) != 2.0) cursor_.fail("'2'");
    cursor_.take();
  }

  Problem finish() {
    if (!cursor_.at(TokenKind::end_of_file)) {
      log_.warn(DiagnosticCode::ignored_line, cursor_.peek().line, "the text after End is ignored");
    }
    return builder_.finish();
  }

  LpCursor cursor_;
  DiagnosticLog log_;
  ProblemBuilder builder_{log_};
  bool in_bounds_ = false;
};

}  // namespace

Problem parse_lp(std::string_view text, const std::string& file) {
  return LpReader(text, file).read();
}

}  // namespace lpcircuit::reader
