#include "read/problem_builder.h"

#include <fmt/core.h>

#include <cmath>

#include "base/limits.h"
#include "base/spelling.h"
#include "base/words.h"

namespace lpcircuit::reader {
namespace {

std::pair<int, int> position(const LocatedEntry& entry) { return {entry.column, entry.row}; }

// Sorts by column and row, and sums the entries of each position.
void sum_repeats(std::vector<LocatedEntry>& entries, const auto& on_repeat) {
  std::ranges::stable_sort(entries, {}, [](const LocatedEntry& entry) { return position(entry); });
  size_t kept = 0;
  for (const LocatedEntry& entry : entries) {
    if (kept > 0 && position(entries[kept - 1]) == position(entry)) {
      on_repeat(entry);
      entries[kept - 1].value += entry.value;
    } else {
      entries[kept++] = entry;
    }
  }
  entries.resize(kept);
}

const LocatedEntry* find_mirror(const std::vector<LocatedEntry>& sorted,
                                const LocatedEntry& entry) {
  const std::pair mirror(entry.row, entry.column);
  const auto found = std::ranges::lower_bound(sorted, mirror, {}, position);
  return found != sorted.end() && position(*found) == mirror ? &*found : nullptr;
}

std::optional<int> look_up(const std::unordered_map<std::string_view, int>& indices,
                           std::string_view name) {
  const auto found = indices.find(name);
  return found == indices.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace

std::optional<int> ProblemBuilder::find_row(std::string_view name) const {
  return look_up(rows_, name);
}

std::optional<int> ProblemBuilder::find_column(std::string_view name) const {
  return look_up(columns_, name);
}

std::string_view ProblemBuilder::nearest_column(std::string_view name) const {
  constexpr size_t longest_compared = 100;  // Bytes. The work grows with the square.
  if (name.size() > longest_compared) return {};
  std::string_view nearest;
  size_t too_far = std::min<size_t>(name.size() / 2, 2) + 1;
  const std::string lower = lower_case(name);
  for (const Column& column : problem_.columns) {
    if (column.name.size() >= name.size() + too_far) continue;
    const size_t distance = edit_distance(lower, lower_case(column.name));
    if (distance >= too_far) continue;
    too_far = distance;
    nearest = column.name;
  }
  return nearest;
}

int ProblemBuilder::add_row(std::string_view name, int line) {
  limits::rows.require(problem_.rows.size() + 1, log_.file(), line);
  const int row = static_cast<int>(problem_.rows.size());
  if (!name.empty() && !rows_.emplace(name, row).second) {
    mistake(Code::duplicate_name, "row {} is already defined on line {}", quote(name),
            problem_.rows[rows_.at(name)].line);
  }
  problem_.rows.push_back({.name = std::string(name), .line = line});
  return row;
}

int ProblemBuilder::find_or_add_column(std::string_view name, int line) {
  const auto [found, is_new] = columns_.try_emplace(name, static_cast<int>(columns_.size()));
  if (is_new) {
    limits::columns.require(columns_.size(), log_.file(), line);
    problem_.columns.push_back({.name = std::string(name), .line = line});
    bound_lines_.emplace_back();
  }
  return found->second;
}

void ProblemBuilder::add_coefficient(const LocatedEntry& entry) {
  limits::nonzeros.require(++nonzeros_, log_.file(), entry.line);
  linear_.push_back(entry);
}

void ProblemBuilder::add_quadratic(int row, Listing listing, const LocatedEntry& entry) {
  limits::nonzeros.require(++nonzeros_, log_.file(), entry.line);
  QuadraticEntries& entries = quadratic_[row];
  (listing == Listing::one_triangle ? entries.one_triangle : entries.both_triangles)
      .push_back(entry);
}

void ProblemBuilder::set_lower(int column, double value, int line) {
  problem_.columns[column].lower = value;
  bound_lines_[column].lower = line;
}

void ProblemBuilder::set_upper(int column, double value, int line) {
  problem_.columns[column].upper = value;
  bound_lines_[column].upper = line;
}

void ProblemBuilder::make_integer(int column, int line) {
  if (!std::exchange(problem_.columns[column].integer, true)) problem_.columns[column].line = line;
}

bool ProblemBuilder::has_bounds(int column) const {
  return bound_lines_[column].lower != 0 || bound_lines_[column].upper != 0;
}

Problem ProblemBuilder::finish() {
  log_.throw_if_errors();
  name_unnamed_rows();
  free_columns_below_negative_uppers();
  store_linear_entries();
  for (auto& [row, entries] : quadratic_) {
    (row == objective_row ? problem_.quadratic : problem_.rows[row].quadratic) =
        lower_triangle(std::move(entries));
  }
  log_.throw_if_errors();
  problem_.file = log_.file();
  problem_.warnings = log_.warnings();
  return std::move(problem_);
}

void ProblemBuilder::name_unnamed_rows() {
  for (size_t i = 0; i < problem_.rows.size(); ++i) {
    std::string& name = problem_.rows[i].name;
    if (!name.empty()) continue;
    problem_.rows[i].unlabelled = true;
    name = fmt::format("c{}", i + 1);
    while (rows_.contains(name)) name += '_';
  }
}

void ProblemBuilder::free_columns_below_negative_uppers() {
  for (size_t j = 0; j < problem_.columns.size(); ++j) {
    Column& column = problem_.columns[j];
    if (column.upper >= 0 || bound_lines_[j].lower != 0) continue;
    column.lower = -infinity;
    log_.warn(Code::negative_upper_bound, bound_lines_[j].upper,
              "column {} has a negative upper bound and no lower bound, so its lower "
              "bound is minus infinity instead of 0",
              quote(column.name));
  }
}

void ProblemBuilder::store_linear_entries() {
  sum_repeats(linear_, [&](const LocatedEntry& entry) {
    const std::string row = entry.row == objective_row
                                ? "the objective"
                                : "row " + quote(problem_.rows[entry.row].name);
    log_.warn(Code::repeated_entry, entry.line,
              "column {} appears again in {}; the coefficients are summed",
              quote(problem_.columns[entry.column].name), row);
  });
  problem_.matrix.reserve(linear_.size());
  for (const LocatedEntry& entry : linear_) {
    if (entry.value == 0) continue;
    if (entry.row == objective_row) {
      problem_.columns[entry.column].cost = entry.value;
    } else {
      problem_.matrix.push_back({entry.row, entry.column, entry.value});
    }
  }
}

std::vector<Entry> ProblemBuilder::lower_triangle(QuadraticEntries entries) {
  const auto warn_of_repeat = [&](const LocatedEntry& entry) {
    log_.warn(Code::repeated_entry, entry.line,
              "quadratic entry {} appears again; the values are summed",
              pair_name(entry.row, entry.column));
  };
  sum_repeats(entries.one_triangle, warn_of_repeat);
  sum_repeats(entries.both_triangles, warn_of_repeat);
  warn_of_mirrored_entries(entries.one_triangle);
  require_symmetry(entries.both_triangles);

  std::vector<LocatedEntry> folded = std::move(entries.one_triangle);
  for (LocatedEntry& entry : folded) {
    if (entry.row < entry.column) std::swap(entry.row, entry.column);
  }
  for (const LocatedEntry& entry : entries.both_triangles) {
    if (entry.row >= entry.column) folded.push_back(entry);
  }
  sum_repeats(folded, [](const LocatedEntry& /*already_reported*/) {});

  std::vector<Entry> triangle;
  for (const LocatedEntry& entry : folded) {
    if (entry.value != 0) triangle.push_back({entry.row, entry.column, entry.value});
  }
  return triangle;
}

void ProblemBuilder::warn_of_mirrored_entries(const std::vector<LocatedEntry>& sorted) {
  for (const LocatedEntry& entry : sorted) {
    if (entry.row <= entry.column) continue;
    if (const LocatedEntry* mirror = find_mirror(sorted, entry)) {
      log_.warn(Code::both_triangles, std::max(entry.line, mirror->line),
                "both {} and {} are given in a section that lists one triangle; they "
                "are summed (QMATRIX is the section for both triangles)",
                pair_name(entry.row, entry.column), pair_name(entry.column, entry.row));
    }
  }
}

void ProblemBuilder::require_symmetry(const std::vector<LocatedEntry>& sorted) {
  constexpr double rounding = 1e-10;
  for (const LocatedEntry& entry : sorted) {
    const LocatedEntry* mirror = find_mirror(sorted, entry);
    if (mirror && mirror->line > entry.line) continue;  // Each pair is reported once.
    const double mirror_value = mirror ? mirror->value : 0;
    if (std::abs(entry.value - mirror_value) <= rounding * std::abs(entry.value)) continue;
    log_.error(Code::unsymmetric, entry.line,
               "the matrix is not symmetric: {} {} {}; this section lists both "
               "triangles, QUADOBJ lists one",
               pair_name(entry.row, entry.column), mirror ? "differs from" : "is given without",
               pair_name(entry.column, entry.row));
  }
}

std::string ProblemBuilder::pair_name(int first, int second) const {
  return fmt::format("({}, {})", problem_.columns[first].name, problem_.columns[second].name);
}

}  // namespace lpcircuit::reader
