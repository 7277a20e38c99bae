// sum     = product {("+" | "-") product}
// product = signed {("*" | "/") signed}
// signed  = {"+" | "-"} atom [("^" | "**") signed]
// atom    = number | name | name "(" sum ")" | "(" sum ")"
#include "problem/expression_parser.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <numbers>

#include "base/refuse.h"
#include "base/spelling.h"
#include "base/utf8.h"
#include "base/words.h"

namespace lpcircuit {
namespace {

using Kind = Expression::Kind;

constexpr int deepest_nesting = 200;
constexpr size_t most_nodes = 1'000'000;  // Leaves room for the derivatives.
constexpr size_t longest_quote = 40;
constexpr char typographic_lead = '\xe2';  // The first byte of a typographic minus, dot or <=.

using reader::is_digit;
using reader::is_keyword;  // Our own words match in any case. The user's names do not.

// Any byte of a UTF-8 sequence is a letter, so that Greek names work.
bool is_letter(char c) { return reader::is_letter(c) || c == '_' || (c & 0x80) != 0; }

bool continues_name(char c) { return is_letter(c) || is_digit(c); }

std::string excerpt(std::string_view text) {
  std::string shown(utf8::shortened(text, longest_quote));
  std::ranges::replace_if(shown, reader::is_blank, ' ');
  return fmt::format("'{}{}'", shown, text.size() > longest_quote ? "..." : "");
}

struct Function {
  std::string_view name;
  Expression (*apply)(const Expression&);
};

template <Kind kind>
Expression elementary(const Expression& x) {
  return Expression::function(kind, x);
}

Expression square_root(const Expression& x) { return Expression::power(x, 0.5); }
Expression tangent(const Expression& x) {
  return elementary<Kind::sin>(x) / elementary<Kind::cos>(x);
}

Expression hyperbolic_tangent(const Expression& x) {
  if (x.kind() == Kind::constant) return std::tanh(x.number());
  return 1 - 2 / (elementary<Kind::exp>(2 * x) + 1);
}

constexpr Function functions[] = {{"sqrt", square_root},          {"exp", elementary<Kind::exp>},
                                  {"log", elementary<Kind::log>}, {"sin", elementary<Kind::sin>},
                                  {"cos", elementary<Kind::cos>}, {"tan", tangent},
                                  {"tanh", hyperbolic_tangent}};

const Function* find_function(std::string_view name) {
  for (const Function& function : functions) {
    if (is_keyword(name, function.name)) return &function;
  }
  return nullptr;
}

[[noreturn]] void refuse_function(std::string_view name) {
  if (std::ranges::count(reader::split("abs fabs min max sign floor ceil round"), name) > 0) {
    refuse(Code::unsupported,
           "{} is not smooth; state it with a further variable and "
           "inequalities, as t >= x and t >= -x do for abs(x)",
           excerpt(name));
  }
  refuse(Code::unknown_name,
         "unknown function {}; the functions are sqrt, exp, log (natural), "
         "sin, cos, tan and tanh",
         excerpt(name));
}

std::string name_hint(std::string_view name, const NameIndex& names) {
  constexpr size_t most_listed = 8;
  if (name.find(typographic_lead) != std::string_view::npos) return "write the operators in ASCII";
  if (names.empty()) return "there are no variables";
  std::vector<std::string_view> known;
  for (const auto& [known_name, index] : names) known.push_back(known_name);
  if (known.size() <= most_listed)
    return fmt::format("the variables are {}", fmt::join(known, ", "));
  const auto distance = [&](std::string_view other) {
    return edit_distance(name.substr(0, longest_quote), other);
  };
  return "the nearest variable is " + excerpt(std::ranges::min(known, {}, distance));
}

// Its errors have no location yet, like those that Expression throws.
class Parser {
 public:
  Parser(std::string_view text, const NameIndex& names) : text_(text), names_(names) {}

  Expression parse() {
    Expression result = sum();
    if (!at_end()) refuse_continuation();
    return result;
  }

 private:
  bool at_end() {
    while (position_ < text_.size()) {
      const size_t blank = reader::is_blank(text_[position_]) ? 1 : utf8::space_length(rest());
      if (blank == 0) return false;
      position_ += blank;
    }
    return true;
  }

  [[nodiscard]] std::string_view rest() const { return text_.substr(position_); }
  [[nodiscard]] std::string quote_from(size_t start) const {
    const std::string_view piece = text_.substr(start, position_ - start);
    const size_t first = piece.find_first_not_of(" \t\n");
    if (first == std::string_view::npos) return excerpt("");
    return excerpt(piece.substr(first, piece.find_last_not_of(" \t\n") + 1 - first));
  }

  bool take(std::string_view symbol) {
    if (at_end() || !rest().starts_with(symbol)) return false;
    position_ += symbol.size();
    return true;
  }

  [[noreturn]] void refuse_continuation() const {
    const char next = rest()[0];
    if (next == ',' && is_digit(text_[position_ - 1]) && rest().size() > 1 && is_digit(rest()[1])) {
      refuse(Code::bad_number, "write a decimal point, not a decimal comma, at {}",
             excerpt(text_.substr(position_ - 1)));
    }
    if (next == typographic_lead)
      refuse(Code::syntax, "write the operators in ASCII, at {}", excerpt(rest()));
    if (next == ')') refuse(Code::syntax, "a '(' is missing for the ')' at {}", excerpt(rest()));
    if (continues_name(next) || next == '(') {
      refuse(Code::syntax, "an operator is missing before {}; a product needs '*'",
             excerpt(rest()));
    }
    refuse(Code::syntax, "expected one of + - * / ^ at {}", excerpt(rest()));
  }

  // `result` stands for the text from `start` on. Folding leaves a new constant at its top.
  [[nodiscard]] Expression checked(Expression result, size_t start) const {
    const auto is_finite = [](const Expression& part) { return std::isfinite(part.number()); };
    if (!is_finite(result) || !std::ranges::all_of(result.operands(), is_finite))
      refuse(Code::bad_number, "{} is undefined or infinite", quote_from(start));
    require_room(result.size());
    return result;
  }

  static void require_room(size_t nodes) {
    if (nodes > most_nodes)
      refuse(Code::too_large, "the expression has more than {} operations", most_nodes);
  }

  Expression sum() {
    const size_t start = position_;
    std::vector<Expression> terms = {product()};
    for (size_t nodes = 0;; require_room(nodes += terms.back().size())) {
      const bool plus = take("+");
      if (!plus && !take("-")) return checked(Expression::sum(terms), start);
      terms.push_back(plus ? product() : -product());
    }
  }

  Expression product() {
    const size_t start = position_;
    std::vector<Expression> factors;
    double coefficient = 1;  // Divided as written, so that 49/49 is exactly 1.
    size_t nodes = 0;
    bool divides = false;
    do {
      const Expression factor = signed_power();
      require_room(nodes += factor.size());
      if (factor.kind() == Kind::constant) {
        coefficient = divides ? coefficient / factor.number() : coefficient * factor.number();
      } else {
        factors.push_back(divides ? Expression::power(factor, -1) : factor);
      }
      divides = take("/");
    } while (divides || take("*"));
    factors.emplace_back(coefficient);
    return checked(Expression::product(factors), start);
  }

  Expression signed_power() {
    if (nesting_++ > deepest_nesting)
      refuse(Code::too_large, "the expression is nested more than {} deep", deepest_nesting);
    bool negative = false;
    for (bool minus = false; (minus = take("-")) || take("+");) negative ^= minus;
    const size_t start = position_;
    Expression result = atom();
    if (take("^") || take("**")) {
      const Expression exponent = signed_power();
      result = checked(raised(result, exponent, start), start);
    }
    --nesting_;
    return negative ? -result : result;
  }

  [[nodiscard]] Expression raised(const Expression& base, const Expression& exponent,
                                  size_t start) const {
    if (exponent.kind() == Kind::constant) return Expression::power(base, exponent.number());
    if (base.kind() == Kind::constant && base.number() <= 0) {
      refuse(Code::bad_number, "{} has a variable exponent, so its base must be above zero",
             quote_from(start));
    }
    return elementary<Kind::exp>(checked(exponent * elementary<Kind::log>(base), start));
  }

  Expression atom() {
    if (at_end())
      refuse(Code::syntax, "the expression ends where a number, a name or '(' should follow");
    if (is_digit(rest()[0]) || rest()[0] == '.') return number();
    if (is_letter(rest()[0])) return name_or_call();
    if (rest()[0] == '(') return bracket();
    refuse(Code::syntax, "expected a number, a name or '(' at {}", excerpt(rest()));
  }

  Expression bracket() {
    const size_t start = position_++;
    Expression inside = sum();
    if (take(")")) return inside;
    if (!at_end()) refuse_continuation();
    refuse(Code::syntax, "a ')' is missing for the '(' at {}", quote_from(start));
  }

  Expression number() {
    const size_t start = position_;
    double value = 0;
    const auto [stop, error] = std::from_chars(rest().data(), text_.data() + text_.size(), value);
    if (error == std::errc::invalid_argument)
      refuse(Code::bad_number, "expected a number at {}", excerpt(rest()));
    position_ = stop - text_.data();
    if (error != std::errc())
      refuse(Code::bad_number, "{} is beyond the range of a double", quote_from(start));
    return value;
  }

  Expression name_or_call() {
    const size_t start = position_;
    while (position_ < text_.size() && continues_name(text_[position_]) &&
           utf8::space_length(rest()) == 0)
      ++position_;
    const std::string_view name = text_.substr(start, position_ - start);
    const Function* function = find_function(name);
    const bool called = !at_end() && rest()[0] == '(';
    if (called && function) {
      const Expression argument = bracket();
      return checked(function->apply(argument), start);
    }
    if (const auto found = names_.find(name); found != names_.end())
      return Expression::variable(found->second);
    if (is_keyword(name, "pi")) return std::numbers::pi;
    if (called) refuse_function(name);
    if (function) refuse(Code::syntax, "{} needs its argument in brackets", excerpt(name));
    if (is_keyword(name, "inf") || is_keyword(name, "nan"))
      refuse(Code::bad_number, "{} is not a finite number", excerpt(name));
    refuse(Code::unknown_name, "unknown name {}; {}", excerpt(name), name_hint(name, names_));
  }

  std::string_view text_;
  const NameIndex& names_;
  size_t position_ = 0;
  int nesting_ = 0;
};

}  // namespace

bool is_variable_name(std::string_view name) {
  return !name.empty() && is_letter(name[0]) && std::ranges::all_of(name, continues_name);
}

Expression parse_indexed_expression(std::string_view text, const NameIndex& names,
                                    const std::string& file, int line) try {
  return Parser(text, names).parse();
} catch (const InputError& error) {
  throw InputError(error.code(), error.diagnostics().front().message, file, line);
}

Expression parse_expression(std::string_view text, std::span<const std::string> names,
                            const std::string& file, int line) {
  NameIndex index;
  for (int k = 0; k < std::ssize(names); ++k) index.emplace(names[k], k);
  return parse_indexed_expression(text, index, file, line);
}

}  // namespace lpcircuit
