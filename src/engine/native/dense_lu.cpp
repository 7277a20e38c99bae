#include "engine/native/dense_lu.h"

#include <algorithm>
#include <array>
#include <cstddef>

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

// The same for four columns at once, which reads L a quarter as often.
LPCIRCUIT_VECTORIZED void eliminate_four(const double* __restrict matrix, std::ptrdiff_t size,
                                         int k, double* __restrict w, double* __restrict x,
                                         double* __restrict y, double* __restrict z) {
  const double* a = matrix + k * size;
  const double* b = a + size;
  const double* c = b + size;
  const double* d = c + size;
  const auto start = [&](double* v) {
    v[k + 1] -= a[k + 1] * v[k];
    v[k + 2] -= a[k + 2] * v[k] + b[k + 2] * v[k + 1];
    v[k + 3] -= a[k + 3] * v[k] + b[k + 3] * v[k + 1] + c[k + 3] * v[k + 2];
    return std::array{v[k], v[k + 1], v[k + 2], v[k + 3]};
  };
  const auto fw = start(w);
  const auto fx = start(x);
  const auto fy = start(y);
  const auto fz = start(z);
  for (std::ptrdiff_t i = k + 4; i < size; ++i) {
    const auto less = [&](double value, const std::array<double, 4>& f) {
      return value - a[i] * f[0] - b[i] * f[1] - c[i] * f[2] - d[i] * f[3];
    };
    w[i] = less(w[i], fw);
    x[i] = less(x[i], fx);
    y[i] = less(y[i], fy);
    z[i] = less(z[i], fz);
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
  const auto column = [&](int j) { return matrix + static_cast<std::ptrdiff_t>(j) * size; };
  for (int first = 0; first < size; first += panel) {
    const int last = std::min(first + panel, size);
    for (int group = first; group < size; group += 4) {
      int done = first;
      for (; group + 4 <= size && done < std::min(group, last); done += 4) {
        eliminate_four(matrix, size, done, column(group), column(group + 1), column(group + 2),
                       column(group + 3));
      }
      for (int j = group; j < std::min(group + 4, size); ++j) {
        eliminate(matrix, size, done, std::min(j, last), column(j));
        if (j >= last) continue;
        const double inverse = column(j)[j] = 1 / column(j)[j];
        for (int i = j + 1; i < size; ++i) column(j)[i] *= inverse;
      }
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

// Left-looking, three columns by three, which is as many vectors as there are registers for.
LPCIRCUIT_VECTORIZED void dense_factor(Lanes* matrix, int size) {
  const auto column = [&](int j) { return matrix + static_cast<std::ptrdiff_t>(j) * size; };
  for (int group = 0; group < size; group += 3) {
    const int done = group + 3 <= size ? group : 0;
    for (int k = 0; k < done; k += 3) {
      const Lanes *a = column(k), *b = a + size, *c = b + size;
      const std::array<Lanes*, 3> x = {column(group), column(group + 1), column(group + 2)};
      std::array<Lanes, 9> f;
      for (int j = 0; j < 3; ++j) {
        f[3 * j].v = x[j][k].v;
        f[3 * j + 1].v = x[j][k + 1].v -= a[k + 1].v * f[3 * j].v;
        f[3 * j + 2].v = x[j][k + 2].v -= a[k + 2].v * f[3 * j].v + b[k + 2].v * f[3 * j + 1].v;
      }
      for (int i = k + 3; i < size; ++i) {
        const Lanes::Vector ai = a[i].v, bi = b[i].v, ci = c[i].v;
        for (int j = 0; j < 3; ++j)
          x[j][i].v = x[j][i].v - ai * f[3 * j].v - bi * f[3 * j + 1].v - ci * f[3 * j + 2].v;
      }
    }
    for (int j = group; j < std::min(group + 3, size); ++j) {
      Lanes* x = column(j);
      for (int k = done; k < j; ++k) {
        const Lanes::Vector factor = x[k].v;
        const Lanes* a = column(k);
        for (int i = k + 1; i < size; ++i) x[i].v -= a[i].v * factor;
      }
      const Lanes::Vector inverse = x[j].v = 1 / x[j].v;
      for (int i = j + 1; i < size; ++i) x[i].v *= inverse;
    }
  }
}

// Two columns at a time, which halves the stores.
LPCIRCUIT_VECTORIZED void dense_solve(const Lanes* matrix, int size, Lanes* vector) {
  const auto column = [&](int j) { return matrix + static_cast<std::ptrdiff_t>(j) * size; };
  for (int k = 0; k + 1 < size; k += 2) {
    const Lanes *a = column(k), *b = a + size;
    const Lanes::Vector xa = vector[k].v;
    const Lanes::Vector xb = vector[k + 1].v -= a[k + 1].v * xa;
    for (int i = k + 2; i < size; ++i) vector[i].v = vector[i].v - a[i].v * xa - b[i].v * xb;
  }
  for (int k = size - 1; k >= 0; k -= 2) {
    const Lanes* a = column(k);
    const Lanes::Vector xa = vector[k].v *= a[k].v;
    if (k == 0) break;
    const Lanes* b = a - size;
    const Lanes::Vector xb = vector[k - 1].v = (vector[k - 1].v - a[k - 1].v * xa) * b[k - 1].v;
    for (int i = 0; i < k - 1; ++i) vector[i].v = vector[i].v - a[i].v * xa - b[i].v * xb;
  }
}

}  // namespace lpcircuit
