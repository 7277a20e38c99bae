// What the readers share: names, repeated entries, default bounds and the storage of Q.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "lpcircuit/problem.h"
#include "read/diagnostic_log.h"

namespace lpcircuit::reader {

// Stands for the objective where a row index is expected.
inline constexpr int objective_row = -1;

struct LocatedEntry {
  int row = 0;
  int column = 0;
  double value = 0;
  int line = 0;
};

// How a file lists a symmetric matrix.
enum class Listing { one_triangle, both_triangles };

// Names are kept as views, so the text must outlive the builder. Past the limits on a
// problem's size, the functions that add to it throw InputError.
class ProblemBuilder {
 public:
  explicit ProblemBuilder(DiagnosticLog& log) : log_(log) {}

  Problem& problem() { return problem_; }

  [[nodiscard]] std::optional<int> find_row(std::string_view name) const;
  [[nodiscard]] std::optional<int> find_column(std::string_view name) const;
  // Empty if no column's name is within a slip or two of typing.
  [[nodiscard]] std::string_view nearest_column(std::string_view name) const;

  // A row without a name gets one in finish(). Throws Mistake if the name is taken.
  int add_row(std::string_view name, int line);
  int find_or_add_column(std::string_view name, int line);

  void add_coefficient(const LocatedEntry& entry);
  // Adds to the Q of the objective or the P of a row.
  void add_quadratic(int row, Listing listing, const LocatedEntry& entry);

  void set_lower(int column, double value, int line);
  void set_upper(int column, double value, int line);
  void make_integer(int column, int line);
  [[nodiscard]] bool is_integer(int column) const { return problem_.columns[column].integer; }
  [[nodiscard]] bool has_bounds(int column) const;

  // Throws InputError if the log holds errors.
  Problem finish();

 private:
  struct BoundLines {
    int lower = 0;  // 0 while the default holds.
    int upper = 0;
  };
  struct QuadraticEntries {
    std::vector<LocatedEntry> one_triangle;
    std::vector<LocatedEntry> both_triangles;
  };

  void name_unnamed_rows();
  void free_columns_below_negative_uppers();
  void store_linear_entries();
  std::vector<Entry> lower_triangle(QuadraticEntries entries);
  void warn_of_mirrored_entries(const std::vector<LocatedEntry>& sorted);
  void require_symmetry(const std::vector<LocatedEntry>& sorted);
  [[nodiscard]] std::string pair_name(int first, int second) const;

  DiagnosticLog& log_;
  Problem problem_;
  std::unordered_map<std::string_view, int> rows_;
  std::unordered_map<std::string_view, int> columns_;
  std::vector<BoundLines> bound_lines_;
  size_t nonzeros_ = 0;
  std::vector<LocatedEntry> linear_;
  std::map<int, QuadraticEntries> quadratic_;  // By row.
};

}  // namespace lpcircuit::reader
