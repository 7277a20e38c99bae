#include "compile/samples.h"

#include <algorithm>
#include <cmath>
#include <random>

#include "base/refuse.h"

namespace lpcircuit {
namespace {

// What each of the instances' values stands for: a shared input, or a number of the problem.
std::vector<InputRange> columns_of(const Problem& problem, const std::vector<InputRange>& ranges,
                                   const Instances& instances) {
  const InputNames names(problem);
  std::vector<InputRange> columns;
  for (const std::string& input : instances.inputs) {
    if (const auto shared = std::ranges::find(ranges, input, &InputRange::name);
        shared != ranges.end() && shared->is_shared()) {
      columns.push_back(*shared);
      continue;
    }
    const auto [place, fault] = names.find(input);
    if (!place) refuse({instances.file}, Code::unknown_name, "{}: {}", input, fault);
    columns.push_back({{{*place}}, 0, 0, 0});
  }
  return columns;
}

size_t index_of(const std::vector<InputRange>& ranges, const InputRange& column) {
  const auto is_it = [&](const InputRange& range) {
    return range.name == column.name && range.place().is_same(column.place());
  };
  return std::ranges::find_if(ranges, is_it) - ranges.begin();
}

// For each value, whether it is a limit that neither the problem nor any instance has.
std::vector<bool> absent_limits(const Problem& problem, const std::vector<InputRange>& columns,
                                const Instances& instances) {
  std::vector<bool> absent(columns.size(), true);
  instances.for_each([&](const Instance& instance) {
    for (size_t k = 0; k < columns.size(); ++k) {
      const double own = input_value(problem, columns[k].place());
      if (std::isfinite(own) || instance.values[k] != std::copysign(largest_input, own))
        absent[k] = false;
    }
  });
  return absent;
}

}  // namespace

std::vector<LiveInput> all_live_inputs(const Problem& problem, const CompileOptions& options) {
  std::vector<LiveInput> inputs = options.inputs;
  if (options.family.count == 0) return inputs;
  const std::vector<InputRange> given = input_ranges(problem, options);
  const std::vector<InputRange> columns = columns_of(problem, given, options.family);
  std::vector<double> lowest(columns.size(), infinity), highest(columns.size(), -infinity);
  options.family.for_each([&](const Instance& sample) {
    for (size_t k = 0; k < columns.size(); ++k) {
      lowest[k] = std::min(lowest[k], sample.values[k]);
      highest[k] = std::max(highest[k], sample.values[k]);
    }
  });
  for (size_t k = 0; k < columns.size(); ++k) {
    if (index_of(given, columns[k]) < given.size()) continue;
    // A value that never moves in the samples still gets a little room.
    const double margin =
        family_margin * std::max({highest[k] - lowest[k], 1e-2 * std::abs(highest[k]), 1e-12});
    const InputPlace& place = columns[k].place();
    const bool is_rhs = place.kind == InputPlace::Kind::rhs;
    inputs.push_back({is_rhs ? problem.rows[place.index].name : input_header(problem, place),
                      lowest[k] - margin, highest[k] + margin});
  }
  return inputs;
}

std::vector<size_t> match_inputs(const Problem& problem, const std::vector<InputRange>& ranges,
                                 const Instances& instances) {
  std::vector<size_t> indices;
  const std::vector<InputRange> columns = columns_of(problem, ranges, instances);
  std::vector<bool> absent;
  for (const InputRange& column : columns) {
    if (indices.emplace_back(index_of(ranges, column)) < ranges.size()) continue;
    if (absent.empty()) absent = absent_limits(problem, columns, instances);
    if (absent[indices.size() - 1]) continue;
    refuse({instances.file, instances.header_line}, Code::unknown_name,
           "column {} ({}): {} is no live input of this circuit. Compile it with --family "
           "or --input",
           indices.size(), input_header(problem, column), describe_input(problem, column));
  }
  return indices;
}

std::vector<std::vector<double>> sample_values(const Problem& problem,
                                               const std::vector<InputRange>& ranges,
                                               const Instances& family) {
  const std::vector<size_t> indices = match_inputs(problem, ranges, family);
  std::mt19937 random;  // NOLINT(cert-msc32-c,cert-msc51-cpp): designs must repeat.
  std::vector<std::vector<double>> samples;
  family.for_each([&](const Instance& sample) {
    std::vector<double>& values = samples.emplace_back();
    for (const InputRange& range : ranges)
      values.push_back(std::lerp(range.low, range.high, static_cast<double>(random() % 5) / 4));
    for (size_t k = 0; k < indices.size(); ++k) values[indices[k]] = sample.values[k];
  });
  return samples;
}

Instances as_family(const Problem& problem, const std::vector<InputRange>& ranges,
                    std::vector<std::vector<double>> values) {
  std::vector<std::string> headers;
  for (const InputRange& range : ranges) headers.push_back(input_header(problem, range));
  return make_instances(std::move(headers), std::move(values));
}

}  // namespace lpcircuit
