// LU without pivoting, in place, of a square matrix stored by columns. The diagonal is left holding
// the pivots' inverses.
#pragma once

namespace lpcircuit {

void dense_factor(double* matrix, int size);
void dense_solve(const double* matrix, int size, double* vector);
void dense_solve_transposed(const double* matrix, int size, double* vector);

}  // namespace lpcircuit
