#include "problem/live_inputs.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/ensure.h"
#include "base/ranges.h"
#include "base/refuse.h"
#include "base/words.h"
#include "lpcircuit/design.h"
#include "lpcircuit/instances.h"

namespace lpcircuit {
namespace {

constexpr std::array<std::string_view, 6> kind_names = {"rhs",  "min",   "max",
                                                        "cost", "lower", "upper"};

const std::string& name_of(const Problem& problem, const InputPlace& place) {
  return place.is_row() ? problem.rows[place.index].name : problem.columns[place.index].name;
}

void set_input(Problem& problem, const InputPlace& place, double value) {
  const auto move = [&](auto& own) {
    if (place.lower) own.lower = value;
    if (place.upper) own.upper = value;
  };
  if (place.kind == InputPlace::Kind::cost) problem.columns[place.index].cost = value;
  place.is_row() ? move(problem.rows[place.index]) : move(problem.columns[place.index]);
}

[[noreturn]] void refuse_input(const LiveInput& input, std::string_view why) {
  refuse(Code::bad_option, "--input {}: {}", input.row, why);
}

InputRange range_of(const Problem& problem, const InputNames& names, const LiveInput& input,
                    const SharedInput& shared) {
  const auto place_of = [&](const std::string& text) {
    const InputNames::Found found = names.find(text);
    if (!found.place) refuse_input(input, found.fault);
    return *found.place;
  };
  InputRange range{{}, shared.value, input.low, input.high};
  if (shared.slopes.empty()) {
    const InputPlace place = place_of(input.row);
    const double own = input_value(problem, place);
    range.moves = {{place}};
    range.nominal = std::isfinite(own) ? own : place.lower ? input.low : input.high;
  } else if ((range.name = input.row).empty()) {
    refuse_input(input, "a shared input needs a name");
  }
  for (const auto& [text, slope] : shared.slopes) {
    const InputPlace place = place_of(text);
    if (!std::isfinite(slope + shared.value + input_value(problem, place)))
      refuse_input(input, fmt::format("{}, its slope and the value must be finite", text));
    range.moves.push_back({place, slope});
  }
  if (!(input.low < input.high) || std::isinf(input.high - input.low))
    refuse_input(input, "the range must be finite, with its low end below its high end");
  lower_to(range.low, range.nominal);
  raise_to(range.high, range.nominal);
  return range;
}

// Only shared inputs may move one number together.
class MovedNumbers {
 public:
  bool add(const InputMove& move, const InputRange& range) {
    std::vector<Number>& alike = numbers_[{move.place.is_row(), move.place.index}];
    const double share = move.slope * range.nominal;
    for (Number& other : alike) {
      if (!other.place.overlaps(move.place)) continue;
      other.nominal_share += share;
      return other.is_shared && range.is_shared() && other.place.is_same(move.place);
    }
    alike.push_back({move.place, range.is_shared(), share});
    return true;
  }

  // What the inputs add to the number at their nominal values.
  [[nodiscard]] double nominal_share(const InputPlace& place) const {
    return std::ranges::find_if(numbers_.at({place.is_row(), place.index}),
                                [&](const Number& number) { return number.place.overlaps(place); })
        ->nominal_share;
  }

 private:
  struct Number {
    InputPlace place;
    bool is_shared;
    double nominal_share;
  };
  std::map<std::pair<bool, int>, std::vector<Number>> numbers_;  // By row or column.
};

}  // namespace

std::string_view InputPlace::kind_name() const { return kind_names.at(static_cast<size_t>(kind)); }

bool InputPlace::overlaps(const InputPlace& other) const {
  return is_row() == other.is_row() && index == other.index &&
         (kind == other.kind || (lower && other.lower) || (upper && other.upper));
}

InputNames::InputNames(const Problem& problem) : problem_(problem) {
  for (int i = 0; i < std::ssize(problem.rows); ++i)
    rows_.emplace(lower_case(problem.rows[i].name), i);
  for (int j = 0; j < std::ssize(problem.columns); ++j)
    columns_.emplace(lower_case(problem.columns[j].name), j);
}

InputNames::Found InputNames::find(InputPlace::Kind kind, std::string_view name,
                                   bool exactly) const {
  InputPlace place{kind, 0, kind == InputPlace::Kind::min || kind == InputPlace::Kind::lower,
                   kind == InputPlace::Kind::max || kind == InputPlace::Kind::upper};
  const char* noun = place.is_row() ? "row" : "column";
  std::vector<int> matches;
  for (auto [next, end] = (place.is_row() ? rows_ : columns_).equal_range(lower_case(name));
       next != end; ++next) {
    place.index = next->second;
    if (!exactly || name_of(problem_, place) == name) matches.push_back(place.index);
  }
  if (matches.empty()) return {.fault = fmt::format("the problem has no such {}", noun)};
  if (matches.size() > 1 && !exactly)
    return {.fault = fmt::format("several {}s have this name in some letter case: spell it exactly",
                                 noun)};
  place.index = std::ranges::min(matches);
  if (kind != InputPlace::Kind::rhs) return {place};
  const Row& row = problem_.rows[place.index];
  place.lower = std::isfinite(row.lower);
  place.upper = std::isfinite(row.upper);
  if (row.lower == row.upper || place.lower != place.upper) return {place};
  return {.fault = fmt::format(
              "the row must have exactly one right-hand side: name min:{0} or max:{0}", row.name)};
}

InputNames::Found InputNames::find(std::string_view text) const {
  const size_t colon = text.find(':');
  const auto* kind = std::ranges::find(kind_names, lower_case(reader::trim(text.substr(0, colon))));
  const bool has_kind = colon != text.npos && kind != kind_names.end();
  Found found;
  for (const bool exactly : {true, false}) {
    found = find(InputPlace::Kind::rhs, text, exactly);
    if (!found.place && has_kind) {
      found = find(static_cast<InputPlace::Kind>(kind - kind_names.begin()),
                   reader::trim(text.substr(colon + 1)), exactly);
    }
    if (found.place) return found;
  }
  if (!has_kind && !rows_.contains(lower_case(text))) {
    found.fault +=
        ", and this is none of cost:COLUMN, lower:COLUMN, upper:COLUMN, rhs:ROW, min:ROW and "
        "max:ROW";
  }
  return found;
}

std::string input_header(const Problem& problem, const InputPlace& place) {
  return fmt::format("{}:{}", place.kind_name(), name_of(problem, place));
}

std::string describe_input(const Problem& problem, const InputPlace& place) {
  constexpr std::array words = {"right-hand side of row", "lower side of row",
                                "upper side of row",      "cost of column",
                                "lower bound of column",  "upper bound of column"};
  return fmt::format("the {} {}", words.at(static_cast<size_t>(place.kind)),
                     name_of(problem, place));
}

std::string input_header(const Problem& problem, const InputRange& range) {
  return range.is_shared() ? range.name : input_header(problem, range.place());
}

std::string describe_input(const Problem& problem, const InputRange& range) {
  return range.is_shared() ? "the signal " + range.name : describe_input(problem, range.place());
}

double input_value(const Problem& problem, const InputPlace& place) {
  if (place.kind == InputPlace::Kind::cost) return problem.columns[place.index].cost;
  const auto side = [&](const auto& own) { return place.lower ? own.lower : own.upper; };
  return place.is_row() ? side(problem.rows[place.index]) : side(problem.columns[place.index]);
}

void set_inputs(Problem& problem, std::span<const InputRange> ranges,
                std::span<const double> values) {
  ensure(values.size() >= ranges.size(), "a value for each live input");
  for (const InputRange& range : ranges) {
    for (const InputMove& move : range.moves) set_input(problem, move.place, move.base);
  }
  for (size_t k = 0; k < ranges.size(); ++k) {
    for (const auto& [place, slope, base] : ranges[k].moves)
      set_input(problem, place, input_value(problem, place) + slope * values[k]);
  }
}

void set_nominal_inputs(Problem& problem, CompileOptions& options, std::span<const double> values) {
  set_inputs(problem, input_ranges(problem, options), values);
  for (size_t k = 0; k < values.size(); ++k) {
    const auto shared = options.shared.find(options.inputs[k].row);
    if (shared != options.shared.end()) shared->second.value = values[k];
  }
}

std::vector<InputRange> input_ranges(const Problem& problem, const CompileOptions& options) {
  std::vector<InputRange> ranges;
  if (options.inputs.empty()) return ranges;
  const InputNames names(problem);
  MovedNumbers moved;
  for (const LiveInput& input : options.inputs) {
    const auto shared = options.shared.find(input.row);
    InputRange range = range_of(problem, names, input,
                                shared == options.shared.end() ? SharedInput() : shared->second);
    for (const InputMove& move : range.moves) {
      if (!moved.add(move, range))
        refuse_input(input, describe_input(problem, move.place) + " is given twice");
    }
    ranges.push_back(std::move(range));
  }
  for (InputRange& range : ranges) {
    if (!range.is_shared()) continue;
    for (InputMove& move : range.moves)
      move.base = input_value(problem, move.place) - moved.nominal_share(move.place);
  }
  return ranges;
}

std::vector<double> nominal_values(std::span<const InputRange> ranges) {
  return mapped(ranges, &InputRange::nominal);
}

Instances make_instances(std::vector<std::string> inputs, std::vector<std::vector<double>> lines) {
  const auto all = std::make_shared<std::vector<Instance>>();
  for (std::vector<double>& values : lines) {
    const int line = static_cast<int>(all->size()) + 1;
    if (values.size() != inputs.size() ||
        std::ranges::any_of(values, [](double v) { return std::isnan(v); })) {
      refuse(Code::malformed_problem, "instance {} must have {} numbers, one for each input", line,
             inputs.size());
    }
    for (double& value : values) value = std::clamp(value, -largest_input, largest_input);
    all->push_back({line, std::move(values)});
  }
  return {std::move(inputs), std::ssize(*all), [all](const Instances::Visitor& visit) {
            std::ranges::for_each(*all, std::cref(visit));
          }};
}

}  // namespace lpcircuit
