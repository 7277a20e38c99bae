// AMPL's .nl files (Gay 2005), as AMPL, Pyomo and JuMP write them.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <climits>
#include <cmath>
#include <set>
#include <utility>

#include "base/limits.h"
#include "base/words.h"
#include "problem/supported.h"
#include "read/diagnostic_log.h"
#include "read/file_text.h"
#include "read/formats.h"
#include "read/nl/nl_expression.h"
#include "read/number.h"

namespace lpcircuit::reader {
namespace {

using Counts = std::array<long, 5>;  // One line of the header. A missing field is zero.

constexpr std::string_view complementarity = "complementarity constraints";

[[noreturn]] void refuse_feature(std::string_view what) {
  refuse(Code::unsupported, "no circuit takes {}", what);
}

// Names each item from a line of the file, if there is one. A .row file ends with the objectives.
template <typename Named>
void read_names(const std::filesystem::path& path, size_t more, std::vector<Named>& items,
                std::vector<Diagnostic>& warnings) {
  if (!is_input(path) || items.empty()) return;
  const std::string text = read_text(path);
  std::vector<std::string_view> names;
  std::set<std::string_view> seen;
  for (std::string_view rest = trim(text); !rest.empty();) {
    names.push_back(trim(take_line(rest)));
    if (names.size() > items.size() || (!names.back().empty() && seen.insert(names.back()).second))
      continue;
    refuse({path, static_cast<int>(names.size())}, Code::duplicate_name,
           "this name is empty, or has been used before");
  }
  if (names.size() < items.size() || names.size() > items.size() + more) {
    warnings.push_back(
        {Code::ignored_line, path, 0,
         fmt::format("it has {} names for {}, so they are not used", names.size(), items.size())});
    return;
  }
  for (size_t k = 0; k < items.size(); ++k) items[k].name = names[k];
}

class NlReader {
 public:
  NlReader(std::string_view bytes, const std::string& file)
      : cursor_(bytes), problem_{.file = file}, log_(file) {}

  Problem read(const std::filesystem::path& path) && {
    try {
      read_header();
      while (!cursor_.at_end()) read_segment(cursor_.key());
      require_whole();
    } catch (const InputError& error) {
      throw at_line(error, cursor_.line());
    }
    problem_.warnings = log_.warnings();
    if (!path.empty()) {
      std::filesystem::path other =
          path.extension() == ".gz" ? path.parent_path() / path.stem() : path;
      read_names(other.replace_extension(".col"), 0, problem_.columns, problem_.warnings);
      read_names(other.replace_extension(".row"), objectives_, problem_.rows, problem_.warnings);
    }
    store_bodies();
    return std::move(problem_);
  }

 private:
  // Of a row or an objective.
  struct Body {
    std::vector<Expression> terms = {};
    std::optional<int> line = {};
    bool has_linear = false;
  };

  [[nodiscard]] InputError at_line(const InputError& error, int line) const {
    return {error.code(), error.diagnostics().front().message, problem_.file, line};
  }

  Counts read_counts() {
    Counts counts{};
    std::string_view line = cursor_.header_line();
    for (long& count : counts) {
      const std::string_view word = take_word(line);
      const double value = word.empty() ? 0 : try_number(word).value_or(-1);
      if (value < 0 || value > INT_MAX || value != std::floor(value))
        refuse(Code::bad_number, "{} is not a count", quote(word));
      count = std::lround(value);
    }
    return counts;
  }

  void read_header() {
    const bool binary = cursor_.key() == 'b';
    const Counts sizes = read_counts();
    limits::columns.require(sizes[0], "");
    limits::rows.require(sizes[1] + sizes[2], "");
    if (sizes[0] == 0) refuse(Code::syntax, "the model has no variables");
    for (int j = 0; j < sizes[0]; ++j) {
      problem_.columns.push_back({.name = fmt::format("x{}", j + 1), .lower = -infinity});
      variables_.emplace_back(Expression::variable(j));
    }
    for (long i = 0; i < sizes[1]; ++i) problem_.rows.push_back({fmt::format("c{}", i + 1)});
    objectives_ = sizes[2];
    bodies_.resize(sizes[1] + objectives_);
    if (objectives_ > 1) {
      log_.warn(Code::ignored_set, cursor_.line(),
                "the model has several objectives, and the first is used");
    }
    // The linear and the nonlinear ones are counted apart.
    if (const Counts rows = read_counts(); rows[2] + rows[3] > 0) refuse_feature(complementarity);
    read_counts();  // Of networks, whose rows are written like any other.
    const Counts nonlinear = read_counts();
    const Counts features = read_counts();
    if (features[1] > 0) refuse_feature("imported functions");
    if (binary && features[2] > 1)
      refuse(Code::unsupported, "the numbers have another byte order: write the file as text");
    mark_integers(nonlinear, read_counts());
    const Counts nonzeros = read_counts();
    limits::nonzeros.require(missing_terms_ = nonzeros[0] + nonzeros[1], "");
    read_counts();  // Of letters in names.
    size_t defined = 0;
    for (const long count : read_counts()) defined += count;
    limits::nonzeros.require(defined, "");
    variables_.resize(variables_.size() + defined);
    definitions_ = NlDefinitions(static_cast<int>(sizes[0]));
    if (binary) cursor_.switch_to_binary();
  }

  // The columns come in groups: nonlinear in rows and objectives, in rows, in objectives, and
  // linear. Each group ends with its integers.
  void mark_integers(const Counts& nonlinear, const Counts& integers) {
    const long columns = std::ssize(problem_.columns);
    for (const auto& [end, count] : {std::pair(nonlinear[2], integers[2]),
                                     {nonlinear[0], integers[3]},
                                     {nonlinear[1], integers[4]},
                                     {columns, integers[0] + integers[1]}}) {
      if (end > columns || count > end)
        refuse(Code::bad_number, "the header counts more variables than the model has");
      for (long j = end - count; j < end; ++j) {
        problem_.columns[j].integer = true;
        problem_.columns[j].line = cursor_.line();
      }
    }
  }

  Body& row_body() { return bodies_[cursor_.index(std::ssize(problem_.rows), "a row's index")]; }
  Body& objective_body() {
    return bodies_[problem_.rows.size() + cursor_.index(objectives_, "an objective's index")];
  }
  int count() { return cursor_.index(INT_MAX, "a count"); }

  void read_segment(char key) {
    constexpr std::string_view one_a_file = "rbxdk";
    if (contains(one_a_file, key) && !seen_segments_.insert(key).second)
      refuse(Code::duplicate_name, "the {} segment is given twice", key);
    if (key == 'C') return read_nonlinear(row_body());
    if (key == 'O') return read_objective();
    if (key == 'J') return read_gradient(row_body(), key, "row");
    if (key == 'G') return read_gradient(objective_body(), key, "objective");
    if (key == 'V') return read_definition();
    if (key == 'r') return read_limits(problem_.rows);
    if (key == 'b') return read_limits(problem_.columns);
    if (key == 'x') return read_starts();
    if (key == 'd') return skip_pairs(count(), /*whole=*/false);
    if (key == 'k') return skip_column_starts();
    if (key == 'S') return skip_suffix();
    if (key == 'L') refuse_feature("logical constraints");
    refuse(Code::syntax, "expected the start of a segment, such as C, O or J");
  }

  void read_gradient(Body& body, char key, std::string_view owner) {
    if (std::exchange(body.has_linear, true))
      refuse(Code::duplicate_name, "the {} segment of this {} is given twice", key, owner);
    const int terms = count();
    missing_terms_ -= terms;
    read_linear(terms, body.terms);
  }

  void read_nonlinear(Body& body) {
    if (body.line) refuse(Code::duplicate_name, "this row or objective is given twice");
    body.line = cursor_.line();
    body.terms.push_back(read_nl_expression(cursor_, variables_));
  }

  void read_objective() {
    Body& body = objective_body();
    const bool maximizes = cursor_.index(2, "the objective's sense") == 1;
    if (maximizes && &body == &bodies_[problem_.rows.size()]) problem_.sense = Sense::maximize;
    read_nonlinear(body);
  }

  void warn_of_repeat(int variable, std::string_view outcome) {
    log_.warn(Code::repeated_entry, cursor_.line(), "variable {} appears again in its segment; {}",
              variable, outcome);
  }

  void read_linear(int count, std::vector<Expression>& terms) {
    for (std::set<int> seen; count > 0; --count) {
      cursor_.next_line();
      const int index = read_nl_index(cursor_, variables_);
      if (!seen.insert(index).second) warn_of_repeat(index, "the coefficients are summed");
      terms.push_back(cursor_.constant('n') * variables_[index].value_or(0));
    }
  }

  void read_definition() {
    std::optional<Expression>& defined =
        variables_[cursor_.index(std::ssize(variables_), "a defined variable's index")];
    if (defined) refuse(Code::duplicate_name, "this variable is defined already");
    const int linear = count();
    count();  // Where it is used.
    std::vector<Expression> terms;
    read_linear(linear, terms);
    terms.push_back(read_nl_expression(cursor_, variables_));
    defined = definitions_.define(Expression::sum(terms));
  }

  void read_limits(auto& rows_or_columns) {
    constexpr char both = '0', only_upper = '1', only_lower = '2', equal = '4', complements = '5';
    for (auto& item : rows_or_columns) {
      const char kind = cursor_.key();
      if (kind == complements) refuse_feature(complementarity);
      if (kind < both || kind > equal)
        refuse(Code::syntax, "expected a kind of limit, from 0 to 4");
      if (kind == both || kind == only_lower || kind == equal) item.lower = cursor_.number();
      if (kind == both || kind == only_upper) item.upper = cursor_.number();
      if (kind == equal) item.upper = item.lower;
    }
  }

  void read_starts() {
    for (int left = count(); left > 0; --left) {
      cursor_.next_line();
      const int j = cursor_.index(std::ssize(problem_.columns), "a variable's index");
      if (problem_.columns[j].start) warn_of_repeat(j, "the last initial value counts");
      problem_.columns[j].start = cursor_.constant('n');
    }
  }

  void skip_pairs(int left, bool whole) {
    for (; left > 0; --left) {
      cursor_.next_line();
      count();
      cursor_.constant(whole ? 'l' : 'n');
    }
  }

  void skip_column_starts() {
    for (int left = count(); left > 0; --left) {
      cursor_.next_line();
      count();
    }
  }

  void skip_suffix() {
    constexpr int holds_reals = 4;
    const int kind = count();
    const int pairs = count();
    if (is_one_of(cursor_.name(), {"sos", "sosno"})) refuse_feature("special ordered sets");
    skip_pairs(pairs, (kind & holds_reals) == 0);
  }

  // Nothing marks the end of the file.
  void require_whole() const {
    if (seen_segments_.contains('b') && (seen_segments_.contains('r') || problem_.rows.empty()) &&
        missing_terms_ <= 0 &&
        std::ranges::all_of(bodies_, [](const Body& body) { return body.line.has_value(); }))
      return;
    refuse(Code::truncated, "the file has less than its header promises: it may be cut off");
  }

  void store_bodies() {
    const int rows = static_cast<int>(problem_.rows.size());
    const long used = rows + std::min(objectives_, 1L);
    int i = 0;
    try {
      for (; i < used; ++i) definitions_.count_uses(Expression::sum(bodies_[i].terms));
      for (i = 0; i < used; ++i) {
        const Expression body = definitions_.expanded(Expression::sum(bodies_[i].terms));
        if (i < rows) problem_.rows[i].line = bodies_[i].line.value_or(0);
        i < rows ? set_row(problem_, i, body) : set_objective(problem_, body);
      }
    } catch (const InputError& error) {
      throw at_line(error, bodies_[i].line.value_or(0));
    }
    std::ranges::stable_sort(problem_.matrix, {}, &Entry::column);
    // A modelling system passes on its last answer, which must not change a convex problem's
    // circuit.
    if (has_expressions(problem_)) return;
    for (Column& column : problem_.columns) column.start.reset();
  }

  NlCursor cursor_;
  Problem problem_;
  DiagnosticLog log_;
  NlDefinitions definitions_;
  std::vector<std::optional<Expression>> variables_;
  std::vector<Body> bodies_;  // The rows', then the objectives'.
  long objectives_ = 0;
  long missing_terms_ = 0;
  std::set<char> seen_segments_;
};

}  // namespace

bool looks_like_nl(std::string_view bytes, char form) {
  const std::string_view line = take_line(bytes);
  const std::string_view fields = line.substr(0, line.find('#'));
  return fields.size() > 1 && fields[0] == form && is_digit(fields[1]) && !contains(fields, '=');
}

Problem parse_nl(std::string_view bytes, const std::string& file,
                 const std::filesystem::path& path) {
  return NlReader(bytes, file).read(path);
}

}  // namespace lpcircuit::reader
