// Four numbers that are worked on side by side.
#pragma once

// Picks the widest vectors that the processor has, when the program starts.
#if defined(__x86_64__) && !defined(__clang__)
#define LPCIRCUIT_VECTORIZED \
  __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define LPCIRCUIT_VECTORIZED
#endif

namespace lpcircuit {

inline constexpr int lane_count = 4;

// The alignment is stated, since GCC's own depends on the processor that a function is built for.
struct alignas(8 * lane_count) Lanes {
  using Vector = double __attribute__((vector_size(8 * lane_count)));
  Vector v;
};

}  // namespace lpcircuit
