// Values as bytes, on their way between two processes of one program.
#pragma once

#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <tuple>
#include <type_traits>

namespace lpcircuit {
namespace packing {

// Each process has the program at another address, so a function goes by its distance from this.
inline std::uintptr_t origin() { return reinterpret_cast<std::uintptr_t>(&origin); }

template <typename T>
void put(std::string& bytes, const T& value) {
  if constexpr (std::is_pointer_v<T>) {
    static_assert(std::is_function_v<std::remove_pointer_t<T>>);
    put(bytes, reinterpret_cast<std::uintptr_t>(value) - origin());
  } else if constexpr (requires { T::fields(value); }) {
    std::apply([&](const auto&... field) { (put(bytes, field), ...); }, T::fields(value));
  } else if constexpr (std::is_same_v<T, std::string>) {
    put(bytes, value.size());
    bytes += value;
  } else if constexpr (requires { value.size(); }) {
    put(bytes, value.size());
    for (const auto& element : value) put(bytes, element);
  } else {
    static_assert(std::is_trivially_copyable_v<T>);
    bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
  }
}

template <typename T>
void take(std::string_view& bytes, T& value) {
  if constexpr (std::is_pointer_v<T>) {
    std::uintptr_t distance = 0;
    take(bytes, distance);
    value = reinterpret_cast<T>(origin() + distance);  // NOLINT(performance-no-int-to-ptr)
  } else if constexpr (requires { T::fields(value); }) {
    std::apply([&](auto&... field) { (take(bytes, field), ...); }, T::fields(value));
  } else if constexpr (requires { value.size(); }) {
    size_t size = 0;
    take(bytes, size);
    if constexpr (std::is_same_v<T, std::string>) {
      value = bytes.substr(0, size);
      bytes = bytes.substr(size);
    } else {
      value.resize(size);
      for (auto& element : value) take(bytes, element);
    }
  } else {
    const std::string_view rest = bytes.substr(sizeof value);  // Throws if they are too few.
    std::memcpy(static_cast<void*>(&value), bytes.data(), sizeof value);
    bytes = rest;
  }
}

}  // namespace packing

// Takes plain values, functions, strings, vectors, and types that list their members with
// `static auto fields(auto& self)`.
std::string packed(const auto&... values) {
  std::string bytes;
  (packing::put(bytes, values), ...);
  return bytes;
}

// Returns the bytes that are left.
std::string_view unpack_into(std::string_view bytes, auto&... values) {
  (packing::take(bytes, values), ...);
  return bytes;
}

}  // namespace lpcircuit
