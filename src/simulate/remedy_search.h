// The search for a remedy, which circuits, studies and loops share.
#pragma once

#include <string>
#include <type_traits>
#include <vector>

#include "report/advice.h"

namespace lpcircuit {

// Something to try: other options for a circuit, other parts for its samples, or another task.
template <typename Settings>
struct Change {
  Settings settings;
  std::string advice = {};  // What the user is told to try, such as "--gain 1e8".
  // What the failure is put down to if the change works.
  std::optional<Fact> reason = std::nullopt;
  Cause cause = Cause::none;
};

template <typename Settings>
using Changes = std::vector<Change<Settings>>;  // The most welcome first.

template <typename Settings>
Changes<Settings> operator+(Changes<Settings> first, const Changes<Settings>& then) {
  first.insert(first.end(), then.begin(), then.end());
  return first;
}

// The judge tries a change out, and returns the remedy as an optional that is empty if it fails.
template <typename Settings, typename Trial>
auto find_remedy(const Changes<Settings>& changes, const Trial& judge)
    -> std::invoke_result_t<Trial, Change<Settings>> {
  for (const Change<Settings>& change : changes) {
    if (auto remedy = judge(change)) return remedy;
  }
  return std::nullopt;
}

// For a judge that only says whether settings work.
template <typename Settings, typename Test>
std::optional<Change<Settings>> first_that_works(const Changes<Settings>& changes,
                                                 const Test& works) {
  return find_remedy(changes, [&](const Change<Settings>& change) {
    return works(change.settings) ? std::optional(change) : std::nullopt;
  });
}

// A try that is refused or breaks down must not cost the result that is at hand. It gives false, or
// an empty value.
template <typename Try>
std::invoke_result_t<Try> unless_it_fails(const Try& attempt) {
  try {
    return attempt();
  } catch (const InputError&) {
    return {};
  } catch (const SimulatorError&) {
    return {};
  }
}

}  // namespace lpcircuit
