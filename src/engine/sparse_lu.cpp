#include "engine/sparse_lu.h"

#include <klu.h>

#include <new>
#include <utility>

namespace lpcircuit {

struct SparseLu::Klu {
  klu_common common{};
  klu_symbolic* symbolic = nullptr;
  std::vector<klu_numeric*> numerics;
};

SparseLu::SparseLu(Pattern pattern) : pattern_(std::move(pattern)), klu_(std::make_unique<Klu>()) {
  klu_defaults(&klu_->common);
  // Pivots stay on the diagonal, so one order serves every step size and switch state, and the
  // result never depends on what was factored before. Callers solve for corrections, which wins
  // back the digits that a small pivot costs.
  klu_->common.tol = 1e-300;
  klu_->common.btf = 0;
  klu_->common.scale = -1;
  klu_->symbolic = klu_analyze(static_cast<int>(pattern_.starts.size()) - 1, pattern_.starts.data(),
                               pattern_.rows.data(), &klu_->common);
  if (klu_->symbolic == nullptr) throw std::bad_alloc();
}

SparseLu::~SparseLu() {
  for (klu_numeric*& numeric : klu_->numerics) klu_free_numeric(&numeric, &klu_->common);
  klu_free_symbolic(&klu_->symbolic, &klu_->common);
}

double SparseLu::nonzeros() const { return klu_->symbolic->lnz + klu_->symbolic->unz; }

double SparseLu::flops() const { return klu_->symbolic->est_flops; }

bool SparseLu::factor(size_t slot, std::span<double> values) {
  if (slot >= klu_->numerics.size()) klu_->numerics.resize(slot + 1);
  klu_numeric*& numeric = klu_->numerics[slot];
  int* starts = pattern_.starts.data();
  int* rows = pattern_.rows.data();
  if (numeric == nullptr) {
    numeric = klu_factor(starts, rows, values.data(), klu_->symbolic, &klu_->common);
  }
  // Even right after klu_factor, which rounds differently.
  if (numeric != nullptr) {
    klu_refactor(starts, rows, values.data(), klu_->symbolic, numeric, &klu_->common);
  }
  if (klu_->common.status == KLU_OUT_OF_MEMORY) throw std::bad_alloc();
  if (klu_->common.status == KLU_OK) return true;
  klu_free_numeric(&numeric, &klu_->common);
  return false;
}

void SparseLu::solve(size_t slot, std::span<double> right_side) {
  klu_solve(klu_->symbolic, klu_->numerics[slot], klu_->symbolic->n, 1, right_side.data(),
            &klu_->common);
}

void SparseLu::solve_transposed(size_t slot, std::span<double> right_side) {
  klu_tsolve(klu_->symbolic, klu_->numerics[slot], klu_->symbolic->n, 1, right_side.data(),
             &klu_->common);
}

}  // namespace lpcircuit
