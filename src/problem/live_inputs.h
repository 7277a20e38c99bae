// The numbers of a problem that can be live inputs, and their names.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "lpcircuit/problem.h"

namespace lpcircuit {

struct CompileOptions;

// What a live input moves.
struct InputPlace {
  enum class Kind { rhs, min, max, cost, lower, upper };
  Kind kind = Kind::rhs;
  int index = 0;                      // Of the row or the column.
  bool lower = false, upper = false;  // The sides or bounds that follow it.

  [[nodiscard]] bool is_row() const { return kind <= Kind::max; }
  [[nodiscard]] std::string_view kind_name() const;
  // Whether both move one number, as rhs:ROW and max:ROW may.
  [[nodiscard]] bool overlaps(const InputPlace& other) const;
  [[nodiscard]] bool is_same(const InputPlace& other) const {
    return overlaps(other) && lower == other.lower && upper == other.upper;
  }
};

// The number is its base, plus the slope times the value of each input that moves it.
struct InputMove {
  InputPlace place;
  double slope = 1;
  double base = 0;
};

// In the user's units.
struct InputRange {
  std::vector<InputMove> moves;
  double nominal, low, high;
  std::string name = {};  // Of a shared input. Any other is the one number that it moves.

  [[nodiscard]] bool is_shared() const { return !name.empty(); }
  [[nodiscard]] const InputPlace& place() const { return moves.front().place; }
};

// A bound or side of this magnitude stands for none.
inline constexpr double largest_input = 1e20;

class InputNames {
 public:
  explicit InputNames(const Problem& problem);  // Keeps it.

  struct Found {
    std::optional<InputPlace> place = {};
    std::string fault = {};  // If there is none.
  };
  // A row's name, or else KIND:NAME. Letter case is ignored where that leaves one choice.
  [[nodiscard]] Found find(std::string_view text) const;

 private:
  using Index = std::unordered_multimap<std::string, int>;  // By the name in lower case.
  [[nodiscard]] Found find(InputPlace::Kind kind, std::string_view name, bool exactly) const;

  const Problem& problem_;
  Index rows_, columns_;
};

std::string input_header(const Problem& problem, const InputPlace& place);  // cost:x
// Such as "the cost of column x".
std::string describe_input(const Problem& problem, const InputPlace& place);
std::string input_header(const Problem& problem, const InputRange& range);
std::string describe_input(const Problem& problem, const InputRange& range);

double input_value(const Problem& problem, const InputPlace& place);
void set_inputs(Problem& problem, std::span<const InputRange> ranges,
                std::span<const double> values);
// The same, so that input_ranges() gives these as the nominal values.
void set_nominal_inputs(Problem& problem, CompileOptions& options, std::span<const double> values);

// Each range is widened to hold the problem's own value. Where the problem has no such bound or
// side, the range's loose end is the nominal value. Throws InputError.
std::vector<InputRange> input_ranges(const Problem& problem, const CompileOptions& options);

std::vector<double> nominal_values(std::span<const InputRange> ranges);

}  // namespace lpcircuit
