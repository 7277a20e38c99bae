// FNV-1a over lines of text: the same on every machine and in every release.
#pragma once

#include <cstdint>
#include <string_view>

namespace lpcircuit {

struct Hash {
  std::uint64_t value = 0xcbf29ce484222325;

  void add(std::string_view line) {
    constexpr std::uint64_t prime = 0x100000001b3;
    for (const unsigned char c : line) value = (value ^ c) * prime;
    value = (value ^ '\n') * prime;
  }
};

}  // namespace lpcircuit
