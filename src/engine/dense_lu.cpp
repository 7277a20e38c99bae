#include "engine/dense_lu.h"

#include <algorithm>
#include <cstddef>

// Wider vectors, but no fused multiply-add: every machine gets the same digits.
#if defined(__x86_64__) && !defined(__clang__)
#define LPCIRCUIT_VECTORIZED __attribute__((target_clones("avx2", "default")))
#else
#define LPCIRCUIT_VECTORIZED
#endif

namespace lpcircuit {
namespace {

// Forward substitution with columns `first` to `last` - 1 of L, four at a time.
LPCIRCUIT_VECTORIZED void eliminate(const double* __restrict matrix, std::ptrdiff_t size, int first,
                                    int last, double* __restrict x) {
  int k = first;
  for (; k + 4 <= last; k += 4) {
    const double* a = matrix + k * size;
    const double* b = a + size;
    const double* c = b + size;
    const double* d = c + size;
    const double xa = x[k];
    const double xb = x[k + 1] -= a[k + 1] * xa;
    const double xc = x[k + 2] -= a[k + 2] * xa + b[k + 2] * xb;
    const double xd = x[k + 3] -= a[k + 3] * xa + b[k + 3] * xb + c[k + 3] * xc;
    for (std::ptrdiff_t i = k + 4; i < size; ++i)
      x[i] -= (a[i] * xa + b[i] * xb) + (c[i] * xc + d[i] * xd);
  }
  for (; k < last; ++k) {
    const double factor = x[k];
    for (std::ptrdiff_t i = k + 1; i < size; ++i) x[i] -= matrix[k * size + i] * factor;
  }
}

LPCIRCUIT_VECTORIZED void substitute_back(const double* __restrict matrix, std::ptrdiff_t size,
                                          double* __restrict x) {
  for (std::ptrdiff_t k = size - 1; k >= 0; --k) {
    const double* column = matrix + k * size;
    const double factor = x[k] *= column[k];
    for (std::ptrdiff_t i = 0; i < k; ++i) x[i] -= column[i] * factor;
  }
}

}  // namespace

void dense_factor(double* matrix, int size) {
  constexpr int panel = 32;  // Columns that stay in the cache while they update the rest.
  for (int first = 0; first < size; first += panel) {
    const int last = std::min(first + panel, size);
    for (int j = first; j < size; ++j) {
      double* column = matrix + static_cast<std::ptrdiff_t>(j) * size;
      eliminate(matrix, size, first, std::min(j, last), column);
      if (j >= last) continue;
      const double inverse = column[j] = 1 / column[j];
      for (int i = j + 1; i < size; ++i) column[i] *= inverse;
    }
  }
}

void dense_solve(const double* matrix, int size, double* vector) {
  eliminate(matrix, size, 0, size, vector);
  substitute_back(matrix, size, vector);
}

void dense_solve_transposed(const double* matrix, int size, double* vector) {
  const std::ptrdiff_t stride = size;
  for (int k = 0; k < size; ++k) {
    for (int i = 0; i < k; ++i) vector[k] -= matrix[k * stride + i] * vector[i];
    vector[k] *= matrix[k * stride + k];
  }
  for (int k = size - 1; k >= 0; --k) {
    for (int i = k + 1; i < size; ++i) vector[k] -= matrix[k * stride + i] * vector[i];
  }
}

}  // namespace lpcircuit
