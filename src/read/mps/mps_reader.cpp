#include "read/formats.h"

#include <cmath>
#include <limits>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "base/limits.h"
#include "base/ranges.h"
#include "base/words.h"
#include "read/diagnostic_log.h"
#include "read/encodings.h"
#include "read/mps/mps_line.h"
#include "read/number.h"
#include "read/problem_builder.h"

namespace lpcircuit::reader {
namespace {

// Stands for an N row other than the objective.
constexpr int unused_row = -2;

// Far more than any line needs, remarks included. It bounds the memory for a wrong file.
constexpr size_t most_words = 1000;

// A row as MPS describes it.
struct RowSpec {
  char type = 'e';
  std::optional<double> rhs = {};
  std::optional<double> range = {};
};

void set_sides(Row& row, const RowSpec& spec) {
  const double rhs = spec.rhs.value_or(0);
  const double range = spec.range.value_or(spec.type == 'e' ? 0 : infinity);
  const double width = std::abs(range);
  row.lower = row.upper = rhs;
  if (spec.type == 'l' || (spec.type == 'e' && range < 0)) {
    row.lower = std::isinf(width) ? -infinity : rhs - width;
  } else {
    row.upper = std::isinf(width) ? infinity : rhs + width;
  }
}

// The named sets of one section. A line without a set name stays in the set of the line before.
class Sets {
 public:
  // Whether the line opens a further set.
  bool enter(std::string_view name) {
    if (seen_.empty()) first_ = name;
    if (!name.empty()) current_ = name;
    if (seen_.size() == most_remembered) return false;
    return seen_.insert(current_).second && !in_first();
  }
  [[nodiscard]] bool in_first() const { return current_ == first_; }
  [[nodiscard]] bool contains(std::string_view name) const { return seen_.contains(name); }

 private:
  static constexpr size_t most_remembered = 1'000'000;  // They serve only to count warnings.

  std::string_view first_;
  std::string_view current_;
  std::set<std::string_view> seen_;
};

class MpsReader {
 public:
  MpsReader(const std::string& file, Layout layout) : log_(file), layout_(layout) {}

  Problem read(std::string_view text) {
    marks_ = mps_marks(text);
    while (!text.empty() && section_ != Section::end) {
      ++line_;
      const std::string_view line = take_line(text);
      try {
        if (!is_comment(line)) read_line(line);
      } catch (const Mistake& made) {
        lower_to(first_bad_line_, line_);
        // In a file that is cut off, the broken last line is only a symptom.
        if (!trim(text).empty()) log_.error(made.code, line_, "{}", made.message);
      }
    }
    if (section_ != Section::end)
      log_.error(Code::truncated, line_, "the file ends without ENDATA; is it cut off?");
    warn_of_text_after_end(text);
    return finish();
  }

  // Errors that show only at the end, and point back to a well-formed line, do not count.
  [[nodiscard]] int first_bad_line() const { return first_bad_line_; }
  // How many columns are not in COLUMNS.
  [[nodiscard]] int late_columns() const { return late_columns_; }

 private:
  static bool is_comment(std::string_view line) {
    if (line.starts_with('*')) return true;
    const std::string_view word = take_word(line);
    return word.empty() || word == "*" || word == "$";
  }

  void read_line(std::string_view line) {
    const std::optional<Header> header = parse_header(line, section_);
    if (header && !is_data(line, *header)) return open_section(*header);
    if (section_ == Section::unsupported) return;  // Its header is already an error.
    if (section_ == Section::objective_sense) return read_sense(line);
    if (section_ == Section::objective_name) return read_objective_name(trim(line));

    split_words(line);
    if (section_ < Section::rows || (words_.size() == 1 && !is_blank(line.front()))) {
      section_ = Section::unsupported;
      mistake(Code::syntax, "{} is not an MPS section", quote(words_[0]));
    }
    if (section_ == Section::columns && is_marker()) return read_marker();
    read_record(layout_ == Layout::free ? free_record(words_, section_)
                                        : fixed_record(line, layout_));
  }

  // Whether the keyword that starts the line is the name of a column, a row or a set.
  [[nodiscard]] bool is_data(std::string_view line, const Header& header) const {
    if (section_ == Section::objective_name)
      return objective_name_.empty() && header.section != Section::rows;
    if (section_ <= Section::rows) return false;
    const std::string_view first = take_word(line);
    const std::string_view second = take_word(line);
    if (is_known_name(second) && try_number(take_word(line))) return true;
    return (section_ == Section::rhs || section_ == Section::ranges) && is_known_name(first) &&
           try_number(second) && !is_known_name(second);
  }

  // The first two words are always data, since they may introduce a name.
  void split_words(std::string_view line) {
    words_.clear();
    for (auto word = take_word(line); !word.empty(); word = take_word(line)) {
      if (words_.size() >= 2 && starts_comment(word) && !is_known_name(word)) break;
      if (words_.size() == most_words)
        mistake(Code::syntax, "the line has more than {} fields", most_words);
      words_.push_back(word);
    }
  }

  [[nodiscard]] bool is_known_name(std::string_view word) const {
    return builder_.find_row(word) || builder_.find_column(word) || n_rows_.contains(word);
  }

  void open_section(const Header& header) {
    section_ = header.section;
    std::string_view argument = header.argument;
    if (section_ == Section::name) builder_.problem().name = take_word(argument);
    if (section_ == Section::objective_sense && !argument.empty()) read_sense(argument);
    if (section_ == Section::objective_name && !argument.empty()) read_objective_name(argument);
    if (section_ == Section::quadratic_triangle || section_ == Section::quadratic_matrix ||
        section_ == Section::quadratic_row_matrix)
      quadratic_row_ = argument.empty() ? objective_row : row_index(argument);
    if (section_ == Section::unsupported) {
      log_.error(Code::unsupported, line_,
                 "the {} section is not supported: a circuit solves continuous "
                 "problems with linear rows",
                 header.keyword);
    }
  }

  void read_sense(std::string_view line) {
    const std::string_view word = take_word(line);
    if (!means_minimize(word) && !means_maximize(word))
      mistake(Code::syntax, "OBJSENSE must be MIN or MAX, not {}", quote(word));
    sense_ = means_maximize(word) ? Sense::maximize : Sense::minimize;
  }

  void read_objective_name(std::string_view name) {
    if (!objective_name_.empty() && name != objective_name_) {
      mistake(Code::syntax, "the objective is already {}; OBJNAME comes once, before ROWS",
              quote(objective_name_));
    }
    objective_name_ = name;
    objective_name_line_ = line_;
  }

  void read_record(const Record& record) {
    if (section_ == Section::rows) return read_row(record);
    if (section_ == Section::bounds) return read_bound(record);
    if (!record.type.empty())
      mistake(Code::syntax, "columns 2 and 3 must be blank in this section");
    read_pair(record.owner, record.pairs[0]);
    const Record::Pair& second = record.pairs[1];
    if (!second.name.empty() || !second.value.empty()) read_pair(record.owner, second);
  }

  void read_pair(std::string_view owner, const Record::Pair& pair) {
    if (pair.name.empty()) mistake(Code::syntax, "a name is missing");
    if (section_ == Section::columns) return read_coefficient(owner, pair);
    if (section_ == Section::rhs || section_ == Section::ranges) return read_side(owner, pair);
    read_quadratic(owner, pair);
  }

  void read_row(const Record& record) {
    const std::string_view name = record.owner;
    if (!is_one_of(record.type, {"n", "l", "g", "e"}))
      mistake(Code::syntax, "the row type must be N, L, G or E, not {}", quote(record.type));
    if (name.empty() || !record.pairs[0].name.empty())
      mistake(Code::syntax, "expected a row type and a name");
    const char type = to_lower(record.type.front());
    if (n_rows_.contains(name) || (type == 'n' && builder_.find_row(name)))
      mistake(Code::duplicate_name, "row {} is already defined", quote(name));
    if (type != 'n') {
      builder_.add_row(name, line_);
      row_specs_.push_back({.type = type});
      return;
    }
    n_rows_.insert(name);
    limits::rows.require(n_rows_.size(), log_.file(), line_);
    if (objective_name_.empty()) objective_name_ = name;
    if (name != objective_name_) {
      log_.warn(Code::ignored_line, line_, "N row {} is ignored; the objective is {}", quote(name),
                quote(objective_name_));
    }
  }

  [[nodiscard]] bool is_marker() const {
    return words_.size() >= 2 && is_keyword(words_[words_.size() - 2], "'marker'");
  }

  void read_marker() {
    const std::string_view kind = words_.back();
    if (!is_one_of(kind, {"'intorg'", "'intend'"}))
      mistake(Code::unsupported, "marker {} is not supported, only 'INTORG' and 'INTEND'", kind);
    among_integers_ = is_keyword(kind, "'intorg'");
  }

  void read_coefficient(std::string_view column_name, const Record::Pair& pair) {
    if (!column_name.empty()) column_ = builder_.find_or_add_column(column_name, line_);
    const int column = continued_column();
    if (among_integers_) builder_.make_integer(column, line_);
    const int row = row_index(pair.name);
    const double value = parse_coefficient(pair.value);
    if (row != unused_row) builder_.add_coefficient({row, column, value, line_});
  }

  void read_side(std::string_view set, const Record::Pair& pair) {
    const bool is_rhs = section_ == Section::rhs;
    const std::string_view section = is_rhs ? "RHS" : "RANGES";
    const int row = row_index(pair.name);
    const double value =
        row == objective_row && is_rhs ? parse_coefficient(pair.value) : parse_limit(pair.value);

    Sets& sets = is_rhs ? rhs_sets_ : range_sets_;
    if (sets.enter(set)) {
      log_.warn(Code::ignored_set, line_, "{} set {} is ignored; only the first set counts",
                section, quote(set));
    }
    if (!sets.in_first() || row == unused_row) return;
    if (row == objective_row && !is_rhs)
      return log_.warn(Code::ignored_line, line_, "a range on the objective is ignored");

    if (row == objective_row) constant_line_ = line_;
    RowSpec& spec = row == objective_row ? objective_spec_ : row_specs_[row];
    std::optional<double>& total = is_rhs ? spec.rhs : spec.range;
    if (total) {
      log_.warn(Code::repeated_entry, line_, "row {} appears again in {}; the values are summed",
                quote(pair.name), section);
    }
    total = total.value_or(0) + value;
    if (std::isnan(*total)) mistake(Code::bad_number, "infinities of both signs cannot be summed");
  }

  void read_bound(Record record) {
    if (!record.pairs[1].name.empty() || !record.pairs[1].value.empty())
      mistake(Code::syntax, "a line holds only one bound");
    if (is_one_of(record.type, {"sc", "si"})) {
      mistake(Code::unsupported,
              "semicontinuous columns are not supported: their feasible set is not convex");
    }
    resolve_three_words(record);
    const auto& [name, value] = record.pairs[0];
    if (!value.empty()) parse_limit(value);
    apply_bound(record.type, column_index(name), value);
    if (bound_sets_.enter(record.owner)) {
      log_.warn(Code::several_bound_sets, line_, "bound set {} is not the first; all sets apply",
                quote(record.owner));
    }
  }

  // "FR x 0" has no set and "UP set x" has no value. Only the names tell.
  void resolve_three_words(Record& record) const {
    if (layout_ != Layout::free || words_.size() != 3) return;
    if (builder_.find_column(record.pairs[0].name)) return;
    const bool starts_with_set = builder_.find_column(words_[2]) || bound_sets_.contains(words_[1]);
    if (try_number(words_[2]) && (builder_.find_column(words_[1]) || !starts_with_set)) {
      record.owner = {};
      record.pairs[0] = {words_[1], words_[2]};
    } else if (starts_with_set) {
      record.pairs[0] = {words_[2], {}};
    }
  }

  void apply_bound(std::string_view type, int column, std::string_view value) {
    const auto lower = [&](double bound) { builder_.set_lower(column, bound, line_); };
    const auto upper = [&](double bound) { builder_.set_upper(column, bound, line_); };
    if (!bound_needs_value(type) && !is_one_of(type, {"fr", "mi", "pl", "bv"})) {
      mistake(Code::syntax, "the bound type must be LO, UP, FX, FR, MI, PL, BV, LI or UI, not {}",
              quote(type));
    }
    if (is_one_of(type, {"lo", "li", "fx"})) lower(parse_limit(value));
    if (is_one_of(type, {"up", "ui", "fx"})) upper(parse_limit(value));
    if (is_one_of(type, {"mi", "fr"})) lower(-infinity);
    if (is_one_of(type, {"pl", "fr"})) upper(infinity);
    if (is_keyword(type, "bv")) {
      lower(0);
      upper(1);
    }
    if (is_one_of(type, {"bv", "li", "ui"})) builder_.make_integer(column, line_);
  }

  void read_quadratic(std::string_view column_name, const Record::Pair& pair) {
    if (!column_name.empty()) column_ = column_index(column_name);
    // QCMATRIX alone means x'Mx, without the half.
    const double factor = section_ == Section::quadratic_row_matrix ? 2 : 1;
    const LocatedEntry entry{continued_column(), column_index(pair.name),
                             factor * parse_coefficient(pair.value), line_};
    const Listing listing =
        section_ == Section::quadratic_triangle ? Listing::one_triangle : Listing::both_triangles;
    if (quadratic_row_ != unused_row) builder_.add_quadratic(quadratic_row_, listing, entry);
  }

  // In fixed format, a blank name continues the column before.
  [[nodiscard]] int continued_column() const {
    if (!column_) mistake(Code::syntax, "the column name is missing");
    return *column_;
  }

  [[nodiscard]] int row_index(std::string_view name) const {
    if (const std::optional<int> row = builder_.find_row(name)) return *row;
    if (n_rows_.contains(name)) return name == objective_name_ ? objective_row : unused_row;
    mistake(Code::unknown_name, "row {} is not in ROWS", quote(name));
  }

  // Writers leave a column out of COLUMNS if it has no cost and is in no row.
  int column_index(std::string_view name) {
    if (const std::optional<int> column = builder_.find_column(name)) return *column;
    std::string message = "column " + quote(name) + " is not in COLUMNS";
    // A no-break space may have joined two fields.
    if (name.empty() || has_typographic_blanks(name)) throw Mistake{Code::unknown_name, message};
    message += ", so it is created here";
    if (++late_columns_ <= DiagnosticLog::warning_cap) {
      const std::string_view nearest = builder_.nearest_column(name);
      if (!nearest.empty()) message += "; did you mean " + quote(nearest) + "?";
    }
    log_.warn(Code::unknown_name, line_, "{}", message);
    return builder_.find_or_add_column(name, line_);
  }

  void warn_of_text_after_end(std::string_view text) {
    for (int line = line_ + 1; !text.empty(); ++line) {
      if (is_comment(take_line(text))) continue;
      return log_.warn(Code::ignored_line, line, "the text after ENDATA is ignored");
    }
  }

  Sense sense() {
    if (sense_) return *sense_;
    if (marks_.maximize_line > 0) {
      log_.warn(Code::dialect, marks_.maximize_line,
                "the objective is maximized, as PuLP's comment says; other solvers ignore the "
                "comment and minimize, unless the file has OBJSENSE");
      return Sense::maximize;
    }
    if (marks_.origsense_max_line > 0) {
      log_.warn(Code::dialect, marks_.origsense_max_line,
                "lp_solve has written a maximization with its costs negated, so the objective is "
                "minus the original one; lp_solve -wfmps keeps the sense");
    }
    return Sense::minimize;
  }

  double constant() {
    const double rhs = objective_spec_.rhs.value_or(0);
    if (rhs == 0 || marks_.keeps_sign_of_constant.empty()) return 0 - rhs;
    if (marks_.origsense_max_line > 0 && sense_ == Sense::maximize) {
      log_.warn(Code::dialect, constant_line_,
                "lp_solve negates the constant when it writes a maximization, so the "
                "constant is {}; lp_solve itself would read it back as {}",
                -rhs, rhs);
      return -rhs;
    }
    log_.warn(Code::dialect, constant_line_,
              "{} wrote this file, so the objective's constant is {}; most solvers "
              "would take it for {}",
              marks_.keeps_sign_of_constant, rhs, -rhs);
    return rhs;
  }

  Problem finish() {
    if (!objective_name_.empty() && !n_rows_.contains(objective_name_)) {
      log_.error(Code::unknown_name, objective_name_line_,
                 "OBJNAME names {}, which is not an N row", quote(objective_name_));
    }
    Problem& problem = builder_.problem();
    problem.sense = sense();
    problem.constant = constant();
    for (size_t i = 0; i < row_specs_.size(); ++i) set_sides(problem.rows[i], row_specs_[i]);
    for (int j = 0; j < std::ssize(problem.columns); ++j) {
      if (problem.columns[j].integer && !builder_.has_bounds(j)) problem.columns[j].upper = 1;
    }
    return builder_.finish();
  }

  DiagnosticLog log_;
  ProblemBuilder builder_{log_};
  Layout layout_;
  MpsMarks marks_;

  int line_ = 0;
  int first_bad_line_ = std::numeric_limits<int>::max();
  std::vector<std::string_view> words_;
  Section section_ = Section::none;
  std::optional<int> column_;
  bool among_integers_ = false;
  int late_columns_ = 0;
  int quadratic_row_ = objective_row;

  std::string_view objective_name_;
  int objective_name_line_ = 0;
  std::set<std::string_view> n_rows_;
  std::optional<Sense> sense_;
  RowSpec objective_spec_;
  int constant_line_ = 0;
  std::vector<RowSpec> row_specs_;
  Sets rhs_sets_, range_sets_, bound_sets_;
};

}  // namespace

Problem parse_mps(std::string_view text, const std::string& file) {
  std::vector<Diagnostic> errors;
  std::pair<int, std::ptrdiff_t> best_fit;
  std::optional<Problem> with_late_columns;
  for (const Layout layout : {Layout::free, Layout::fixed_bytes, Layout::fixed_characters}) {
    if (layout == Layout::fixed_characters && utf8::is_ascii(text)) break;
    MpsReader reader(file, layout);
    try {
      Problem problem = reader.read(text);
      if (reader.late_columns() == 0) return problem;
      // In another layout, all names may resolve.
      if (!with_late_columns) with_late_columns = std::move(problem);
    } catch (const InputError& error) {
      if (error.code() == Code::too_large) throw;
      // The layout that the author meant is the one that gets further, or else stumbles less often.
      const std::pair fit(reader.first_bad_line(), -std::ssize(error.diagnostics()));
      if (!errors.empty() && fit <= best_fit) continue;
      best_fit = fit;
      errors = error.diagnostics();
    }
  }
  if (with_late_columns) return std::move(*with_late_columns);
  throw InputError(std::move(errors));
}

}  // namespace lpcircuit::reader
