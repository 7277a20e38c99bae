// Common walks over a range. `of` is a function of an item, or a pointer to its member. Each calls
// it once for each item, from first to last.
#pragma once

#include <algorithm>
#include <functional>
#include <type_traits>
#include <vector>

namespace lpcircuit {

template <typename Range, typename Of>
using ProjectionOf =
    std::remove_cvref_t<std::invoke_result_t<Of&, decltype(*std::declval<const Range&>().begin())>>;

template <typename Range, typename Of>
std::vector<ProjectionOf<Range, Of>> mapped(const Range& items, Of of) {
  std::vector<ProjectionOf<Range, Of>> results;
  results.reserve(items.size());
  for (const auto& item : items) results.push_back(std::invoke(of, item));
  return results;
}

template <typename Range, typename Of = std::identity>
auto sum_of(const Range& items, Of of = {}) {
  ProjectionOf<Range, Of> sum = {};
  for (const auto& item : items) sum += std::invoke(of, item);
  return sum;
}

// At least zero.
template <typename Range, typename Of>
auto largest_of(const Range& items, Of of) {
  ProjectionOf<Range, Of> largest = {};
  for (const auto& item : items) largest = std::max(largest, std::invoke(of, item));
  return largest;
}

// For a running maximum or minimum.
template <typename Value>
void raise_to(Value& value, const std::type_identity_t<Value>& least) {
  value = std::max(value, least);
}

template <typename Value>
void lower_to(Value& value, const std::type_identity_t<Value>& most) {
  value = std::min(value, most);
}

}  // namespace lpcircuit
