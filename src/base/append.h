// Building a text or a list of texts, from pieces as fmt::format() takes them.
#pragma once

#include <fmt/format.h>

#include <string>
#include <vector>

namespace lpcircuit {

template <typename... Args>
void append(std::string& text, fmt::format_string<Args...> piece, Args&&... args) {
  text += fmt::format(piece, std::forward<Args>(args)...);
}

template <typename... Args>
void append(std::vector<std::string>& list, fmt::format_string<Args...> item, Args&&... args) {
  list.push_back(fmt::format(item, std::forward<Args>(args)...));
}

}  // namespace lpcircuit
