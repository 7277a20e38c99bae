#include "engine/native/sparse_lu.h"

#include <klu.h>

#include <algorithm>
#include <cmath>
#include <new>
#include <numeric>
#include <tuple>
#include <utility>

#include "base/ranges.h"
#include "engine/native/dense_lu.h"
#include "lpcircuit/error.h"

namespace lpcircuit {
namespace {

constexpr int stretch = 2048;  // Of pivots that are reordered, so that their data stay cached.

// For each pivot, the later ones in its column of L and in its row of U, sorted.
struct Fill {
  std::vector<std::vector<int>> lower, upper;
};

class Klu {
 public:
  // With the given order, or else with approximate minimum degree.
  Klu(Pattern& pattern, int* order) : pattern_(pattern) {
    klu_defaults(&common_);
    common_.btf = 0;
    common_.scale = -1;
    const int size = static_cast<int>(pattern.starts.size()) - 1;
    int* starts = pattern.starts.data();
    symbolic_ = order == nullptr
                    ? klu_analyze(size, starts, pattern.rows.data(), &common_)
                    : klu_analyze_given(size, starts, pattern.rows.data(), order, order, &common_);
    if (symbolic_ == nullptr) throw std::bad_alloc();
  }
  Klu(const Klu&) = delete;
  Klu& operator=(const Klu&) = delete;
  ~Klu() {
    klu_free_numeric(&numeric_, &common_);
    klu_free_symbolic(&symbolic_, &common_);
  }

  [[nodiscard]] const klu_symbolic& symbolic() const { return *symbolic_; }

  // Factors the identity matrix on this pattern: KLU keeps its zeros.
  Fill fill() {
    const int size = symbolic_->n;
    std::vector<double> identity(pattern_.rows.size());
    for (int j = 0; j < size; ++j) {
      for (int k = pattern_.starts[j]; k < pattern_.starts[j + 1]; ++k)
        identity[k] = pattern_.rows[k] == j ? 1 : 0;
    }
    numeric_ = klu_factor(pattern_.starts.data(), pattern_.rows.data(), identity.data(), symbolic_,
                          &common_);
    if (numeric_ == nullptr) throw std::bad_alloc();
    Pattern l{std::vector<int>(size + 1), std::vector<int>(numeric_->lnz)};
    Pattern u{std::vector<int>(size + 1), std::vector<int>(numeric_->unz)};
    std::vector<double> unused(std::max(numeric_->lnz, numeric_->unz));
    klu_extract(numeric_, symbolic_, l.starts.data(), l.rows.data(), unused.data(), u.starts.data(),
                u.rows.data(), unused.data(), nullptr, nullptr, nullptr, nullptr, nullptr, nullptr,
                nullptr, &common_);
    Fill fill{std::vector<std::vector<int>>(size), std::vector<std::vector<int>>(size)};
    for (int j = 0; j < size; ++j) {
      for (int k = l.starts[j]; k < l.starts[j + 1]; ++k) {
        if (l.rows[k] > j) fill.lower[j].push_back(l.rows[k]);
      }
      std::ranges::sort(fill.lower[j]);
      for (int k = u.starts[j]; k < u.starts[j + 1]; ++k) {
        if (u.rows[k] < j) fill.upper[u.rows[k]].push_back(j);
      }
    }
    return fill;
  }

 private:
  Pattern& pattern_;
  klu_common common_{};
  klu_symbolic* symbolic_ = nullptr;
  klu_numeric* numeric_ = nullptr;
};

// Moves the pivots that cost most to the end, with all that wait for them, and returns how many
// stay sparse. The fill is the same in any such order, so the two are renumbered together.
int gather_dense_block(Fill& fill, std::vector<int>& order) {
  const int size = static_cast<int>(order.size());
  const auto products = [&](int k) {
    return static_cast<double>(fill.lower[k].size() * fill.upper[k].size());
  };
  std::vector<double> weight(size);
  std::vector<int> depth(size);
  for (int k = 0; k < size; ++k) {
    raise_to(weight[k], products(k));
    for (const auto* later : {&fill.lower[k], &fill.upper[k]}) {
      for (const int i : *later) {
        raise_to(weight[i], weight[k]);
        raise_to(depth[i], depth[k] + 1);
      }
    }
  }
  std::vector<int> sorted(size);
  for (int k = 0; k < size; ++k) sorted[k] = k;
  std::ranges::stable_sort(sorted, {}, [&](int k) { return weight[k]; });

  constexpr double dense_speedup = 12;
  int dense = 0;
  double saved = 0, best = 0;
  for (int count = 1; count <= size; ++count) {
    saved += products(sorted[size - count]) - count * (count + 4.0) / dense_speedup;
    if (saved > best && count % dense_granule == 0) {
      best = saved;
      dense = count;
    }
  }

  // Pivots that do not wait for each other come together, and among them those of one shape. The
  // processor then overlaps their work, and predicts their loops.
  std::ranges::stable_sort(std::span(sorted).first(size - dense), {}, [&](int k) {
    return std::tuple(k / stretch, depth[k], fill.lower[k].size(), fill.upper[k].size());
  });

  std::vector<int> place(size);
  for (int k = 0; k < size; ++k) place[sorted[k]] = k;
  order = mapped(sorted, [&](int k) { return order[k]; });
  for (auto* lists : {&fill.lower, &fill.upper}) {
    std::vector<std::vector<int>> moved(size - dense);
    for (int k = 0; k < size - dense; ++k) {
      moved[k] = std::move((*lists)[sorted[k]]);
      for (int& i : moved[k]) i = place[i];
      std::ranges::sort(moved[k]);
    }
    *lists = std::move(moved);
  }
  return size - dense;
}

}  // namespace

SparseLu::SparseLu(Pattern pattern) : pattern_(std::move(pattern)) {
  const Klu klu(pattern_, nullptr);
  const klu_symbolic& symbolic = klu.symbolic();
  order_.assign(symbolic.Q, symbolic.Q + symbolic.n);
  nonzeros_ = symbolic.lnz + symbolic.unz;
  flops_ = symbolic.est_flops;
}

void SparseLu::plan() {
  constexpr double most_flops = 5e10;
  if (!placement_.empty()) return;
  if (flops_ > most_flops)
    throw SimulatorError("the circuit's equations fill in too much to be solved");
  Fill fill = Klu(pattern_, order_.data()).fill();
  const int size = static_cast<int>(order_.size());
  sparse_ = gather_dense_block(fill, order_);
  dense_ = size - sparse_;
  tail_.resize(dense_);
  lanes_tail_.resize(dense_);
  float_tail_.resize(dense_);
  for (int k = 0; k < sparse_; ++k) {
    lower_starts_.push_back(static_cast<int>(links_.size()));
    for (const int i : fill.lower[k]) {
      links_.push_back({order_[i], order_[k]});
      dense_rows_.push_back(i - sparse_);
    }
  }
  lower_starts_.push_back(static_cast<int>(links_.size()));
  for (int k = 0; k < sparse_; ++k) {
    upper_starts_.push_back(static_cast<int>(links_.size()));
    for (const int j : fill.upper[k]) links_.push_back({order_[k], order_[j]});
  }
  upper_starts_.push_back(static_cast<int>(links_.size()));

  const auto position = [&](int i, int j) {
    const auto rank = [](const std::vector<int>& list, int value) {
      return static_cast<int>(std::ranges::lower_bound(list, value) - list.begin());
    };
    if (std::min(i, j) >= sparse_)
      return sparse_ + upper_starts_.back() + (j - sparse_) * dense_ + i - sparse_;
    if (i == j) return i;
    return sparse_ + (i > j ? lower_starts_[j] + rank(fill.lower[j], i)
                            : upper_starts_[i] + rank(fill.upper[i], j));
  };
  for (int k = 0; k < sparse_; ++k) {
    constexpr int many_rows = 12;
    const std::vector<int>& rows = fill.lower[k];
    const int in_block = static_cast<int>(rows.end() - std::ranges::lower_bound(rows, sparse_));
    const int last = lower_starts_[k + 1];
    for (int upper = upper_starts_[k]; const int j : fill.upper[k]) {
      const int later = j >= sparse_ && in_block >= many_rows ? in_block : 0;
      if (later > 0) column_updates_.push_back({(j - sparse_) * dense_, upper, last - later, last});
      counts_.push_back(static_cast<int>(rows.size()) - later);
      for (int i = 0; i < counts_.back(); ++i) targets_.push_back(position(rows[i], j));
      ++upper;
    }
  }
  std::ranges::stable_sort(column_updates_, {}, &ColumnUpdate::column);
  std::vector<int> place(size);
  for (int k = 0; k < size; ++k) place[order_[k]] = k;
  for (int j = 0; j < size; ++j) {
    for (int k = pattern_.starts[j]; k < pattern_.starts[j + 1]; ++k)
      placement_.push_back(position(place[pattern_.rows[k]], place[j]));
  }
  estimate_work();
}

void SparseLu::estimate_work() {
  // Products that take the time of one in the sparse part.
  constexpr double in_dense_factor = 10, in_dense_solve = 3, in_column_update = 2;
  const double block = static_cast<double>(dense_) * dense_;
  solving_work_ = static_cast<double>(sparse_ + links_.size()) + block / in_dense_solve;
  factoring_work_ = static_cast<double>(targets_.size() + placement_.size() + links_.size()) +
                    block * dense_ / 3 / in_dense_factor;
  for (const ColumnUpdate& update : column_updates_)
    factoring_work_ += (update.last_lower - update.first_lower) / in_column_update;
}

// L has a unit diagonal, and that of U is stored as its inverse.
template <typename Number, typename Value>
[[gnu::always_inline]] inline void SparseLu::eliminate(std::span<const double> g,
                                                       std::span<const double> c, const Value& rate,
                                                       Value* all) const {
  Value* linked = all + sparse_;
  const size_t last_entry = placement_.size() - 1;
  for (size_t k = 0; k <= last_entry; ++k) {
    __builtin_prefetch(all + placement_[std::min(k + 64, last_entry)], /*rw=*/1);
    all[placement_[k]] = static_cast<Number>(g[k]) + rate * static_cast<Number>(c[k]);
  }
  const int *target = targets_.data(), *count = counts_.data();
  for (int k = 0; k < sparse_; ++k) {
    // Within a stretch the products land in no order that the processor could foresee.
    if (const int ahead = k + stretch; ahead < sparse_) {
      __builtin_prefetch(all + ahead, /*rw=*/1);
      __builtin_prefetch(linked + lower_starts_[ahead], /*rw=*/1);
      __builtin_prefetch(linked + upper_starts_[ahead], /*rw=*/1);
    }
    const Value inverse = all[k] = 1 / all[k];
    Value* lower = linked + lower_starts_[k];
    for (int i = 0; i < lower_starts_[k + 1] - lower_starts_[k]; ++i) lower[i] *= inverse;
    for (int u = upper_starts_[k]; u < upper_starts_[k + 1]; ++u) {
      const Value upper = linked[u];
      for (int i = 0; i < *count; ++i) all[target[i]] -= lower[i] * upper;
      target += *count++;
    }
  }
  const int* rows = dense_rows_.data();
  for (const auto [start, upper_link, first, last] : column_updates_) {
    Value* column = linked + links_.size() + start;
    const Value upper = linked[upper_link];
#pragma GCC unroll 4
    for (int i = first; i < last; ++i) column[rows[i]] -= linked[i] * upper;
  }
}

template <typename L>
[[gnu::always_inline]] inline bool SparseLu::factor_lanes(std::span<const double> g,
                                                          std::span<const double> c, const L& rates,
                                                          std::vector<L>& factors) {
  plan();
  factors.assign(stored_values(), L{});
  eliminate<typename L::Number>(g, c, rates.v, &factors.data()->v);
  dense_factor(factors.data() + sparse_ + links_.size(), dense_);
  typename L::Vector total = factors.back().v;
  for (int k = 0; k < sparse_; ++k) total += factors[k].v;
  for (int lane = 1; lane < L::count; ++lane) total[0] += total[lane];
  return std::isfinite(total[0]);
}

template <typename Value, typename Stored>
[[gnu::always_inline]] inline void SparseLu::substitute(const Stored* factors, Stored* vector,
                                                        Stored* tail) const {
  const auto* pivots = reinterpret_cast<const Value*>(factors);
  const Value* linked = pivots + sparse_;
  auto* x = reinterpret_cast<Value*>(vector);
  const Link* links = links_.data();
  const int* order = order_.data();
  const int split = lower_starts_.back();
  const int sparse = sparse_;
#pragma GCC unroll 4
  for (int k = 0; k < split; ++k) x[links[k].row] -= linked[k] * x[links[k].column];
  for (int k = 0; k < dense_; ++k) tail[k] = vector[order[sparse + k]];
  dense_solve(factors + sparse + links_.size(), dense_, tail);
  for (int k = 0; k < dense_; ++k) vector[order[sparse + k]] = tail[k];
  // A row's sum stays in a register: through memory, each term would wait for the one before.
  const int* starts = upper_starts_.data();
  for (int k = sparse - 1; k >= 0; --k) {
    Value sum = x[order[k]];
    for (int u = starts[k + 1] - 1; u >= starts[k]; --u) sum -= linked[u] * x[links[u].column];
    x[order[k]] = sum * pivots[k];
  }
}

LPCIRCUIT_VECTORIZED bool SparseLu::factor(std::span<const double> g, std::span<const double> c,
                                           double rate, Factors& factors) {
  plan();
  factors.assign(stored_values(), 0);
  eliminate<double>(g, c, rate, factors.data());
  dense_factor(factors.data() + sparse_ + links_.size(), dense_);
  return std::isfinite(std::reduce(factors.begin(), factors.begin() + sparse_, factors.back()));
}

LPCIRCUIT_VECTORIZED void SparseLu::solve(const Factors& factors, std::span<double> vector) {
  substitute<double>(factors.data(), vector.data(), tail_.data());
}

LPCIRCUIT_VECTORIZED bool SparseLu::factor(std::span<const double> g, std::span<const double> c,
                                           const Lanes& rates, std::vector<Lanes>& factors) {
  return factor_lanes(g, c, rates, factors);
}

LPCIRCUIT_VECTORIZED void SparseLu::solve(const std::vector<Lanes>& factors,
                                          std::span<Lanes> vector) {
  substitute<Lanes::Vector>(factors.data(), vector.data(), lanes_tail_.data());
}

LPCIRCUIT_VECTORIZED bool SparseLu::factor(std::span<const double> g, std::span<const double> c,
                                           const FloatLanes& rates,
                                           std::vector<FloatLanes>& factors) {
  return factor_lanes(g, c, rates, factors);
}

LPCIRCUIT_VECTORIZED void SparseLu::solve(const std::vector<FloatLanes>& factors,
                                          std::span<FloatLanes> vector) {
  substitute<FloatLanes::Vector>(factors.data(), vector.data(), float_tail_.data());
}

bool SparseLu::has_negative_determinant(const Factors& factors) const {
  bool negative = false;
  for (int k = 0; k < sparse_; ++k) negative ^= factors[k] < 0;
  for (size_t k = sparse_ + links_.size(); k < factors.size(); k += dense_ + 1)
    negative ^= factors[k] < 0;
  return negative;
}

void SparseLu::solve_transposed(const Factors& factors, std::span<double> vector) {
  const double* linked = factors.data() + sparse_;
  const int split = lower_starts_.back();
  for (int k = 0; k < sparse_; ++k) {
    const double solved = vector[order_[k]] *= factors[k];
    for (int u = upper_starts_[k]; u < upper_starts_[k + 1]; ++u)
      vector[links_[u].column] -= linked[u] * solved;
  }
  for (int k = 0; k < dense_; ++k) tail_[k] = vector[order_[sparse_ + k]];
  dense_solve_transposed(linked + links_.size(), dense_, tail_.data());
  for (int k = 0; k < dense_; ++k) vector[order_[sparse_ + k]] = tail_[k];
  for (int k = split - 1; k >= 0; --k)
    vector[links_[k].column] -= linked[k] * vector[links_[k].row];
}

}  // namespace lpcircuit
