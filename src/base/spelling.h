// For suggesting a name in place of a mistyped one.
#pragma once

#include <algorithm>
#include <numeric>
#include <string_view>
#include <vector>

namespace lpcircuit {

inline size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<size_t> distances(b.size() + 1);
  std::iota(distances.begin(), distances.end(), 0);
  for (const char letter : a) {
    size_t diagonal = distances[0]++;
    for (size_t k = 1; k <= b.size(); ++k) {
      const size_t replaced = diagonal + (letter == b[k - 1] ? 0 : 1);
      diagonal = distances[k];
      distances[k] = std::min({replaced, distances[k] + 1, distances[k - 1] + 1});
    }
  }
  return distances.back();
}

}  // namespace lpcircuit
