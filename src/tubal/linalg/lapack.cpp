#include "tubal/linalg/lapack.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <stdexcept>

#include "tubal/core/error.hpp"
#include "tubal/core/function_ref.hpp"
#include "tubal/linalg/blas.hpp"
#include "tubal/linalg/fortran.hpp"
#include "tubal/linalg/workspace.hpp"

namespace tubal {
namespace {

constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

struct Workspace {
  Matrix input;
  Buffer work;
  std::vector<double> reals;
  std::vector<int> integers;
};

Workspace& workspace() {
  thread_local Workspace mine;
  return mine;
}

/// Asks a routine for its workspace size, then runs it. Returns LAPACK's info.
int with_workspace(const Matrix& a, FunctionRef<void(double* work, int* size, int* info)> routine) {
  const Field field = a.field();
  const Index longest_side = std::max(a.rows(), a.columns());  // spare room, as in Matrix
  std::array<double, 2> wanted{};
  int size = -1;
  int info = 0;
  routine(wanted.data(), &size, &info);
  size = fortran_int(static_cast<Index>(wanted[0]));
  routine(at_least(workspace().work, parts(field) * (size + longest_side)), &size, &info);
  return info;
}

bool is_finite(const Matrix& a) {
  return std::ranges::all_of(a.values(), [](double value) { return std::isfinite(value); });
}

/// A bound on each of the SVD's work arrays.
Index svd_workspace(Index rows, Index columns) {
  const Index least = std::min(rows, columns);
  return least * (3 * least + 2 * std::max(rows, columns) + 7);
}

Index eigen_workspace(Index side) { return 1 + side * (6 + 2 * side); }

void require_32_bits(Index count, const std::string& work) {
  if (count <= std::numeric_limits<int>::max()) return;
  throw InputError(
      work +
      " passes LAPACK's 32-bit limit; ask for a low rank, or for ScaLAPACK on several processes");
}

enum class SvdDriver { divide_and_conquer, qr_iteration };

int run_svd(SvdDriver driver, Matrix& a, Svd& result, SvdForm form) {
  const char* job = form == SvdForm::full ? "A" : form == SvdForm::economy ? "S" : "N";
  const int m = fortran_int(a.rows());
  const int n = fortran_int(a.columns());
  const Index least = std::min(m, n);
  const int ldv = leading_dimension(result.vh);
  const bool is_real = a.field() == Field::real;
  const Index real_count = is_real ? 0 : fortran_int(svd_workspace(m, n));
  double* reals = at_least(workspace().reals, real_count);
  int* integers = at_least(workspace().integers, 8 * least);
  double* x = a.values().data();
  double* u = result.u.values().data();
  double* s = result.s.data();
  double* vh = result.vh.values().data();
  return with_workspace(a, [&](double* work, int* size, int* info) {
    if (driver == SvdDriver::divide_and_conquer && is_real) {
      dgesdd_(job, &m, &n, x, &m, s, u, &m, vh, &ldv, work, size, integers, info, 1);
    } else if (driver == SvdDriver::divide_and_conquer) {
      zgesdd_(job, &m, &n, x, &m, s, u, &m, vh, &ldv, work, size, reals, integers, info, 1);
    } else if (is_real) {
      dgesvd_(job, job, &m, &n, x, &m, s, u, &m, vh, &ldv, work, size, info, 1, 1);
    } else {
      zgesvd_(job, job, &m, &n, x, &m, s, u, &m, vh, &ldv, work, size, reals, info, 1, 1);
    }
  });
}

/// The eigenvectors of the largest eigenvalues, which ascend, of a Hermitian matrix that is spoilt.
bool leading_eigenvectors(Matrix& a, Matrix& vectors, std::vector<double>& values) {
  const int n = fortran_int(a.rows());
  const int first = n + 1 - fortran_int(vectors.columns());
  const int real_count = 24 * n;
  const int integer_count = 10 * n;
  const double unused = 0;
  int found = 0;
  values.resize(n);
  double* x = a.values().data();
  double* z = vectors.values().data();
  int* integers = at_least(workspace().integers, integer_count + 2 * n);
  const int failure = with_workspace(a, [&](double* work, int* size, int* info) {
    if (a.field() == Field::real) {
      dsyevr_("V", "I", "U", &n, x, &n, &unused, &unused, &first, &n, &unused, &found,
              values.data(), z, &n, integers + integer_count, work, size, integers, &integer_count,
              info, 1, 1, 1);
    } else {
      zheevr_("V", "I", "U", &n, x, &n, &unused, &unused, &first, &n, &unused, &found,
              values.data(), z, &n, integers + integer_count, work, size,
              at_least(workspace().reals, real_count), &real_count, integers, &integer_count, info,
              1, 1, 1);
    }
  });
  values.resize(found);
  return failure == 0 && found == vectors.columns();
}

/// The Cholesky factor of `unit` + shift I, if its diagonal stays clear of rounding errors.
bool try_cholesky(const Matrix& unit, double shift, Matrix& factor) {
  factor.assign(unit);
  const View r = factor;
  for (Index j = 0; j < r.columns; ++j) *r.at(j, j) += shift;
  const int n = fortran_int(r.rows);
  int info = 0;
  (r.field == Field::real ? dpotrf_ : zpotrf_)("U", &n, r.data, &n, &info, 1);
  for (Index j = 0; j < r.columns; ++j) {
    if (shift == 0 && *r.at(j, j) < 1e-6) return false;
    std::fill(r.at(j + 1, j), r.at(r.rows, j), 0.0);
  }
  return info == 0;
}

}  // namespace

void require_lapack_can_factor(Index rows, Index columns, SvdForm form) {
  const Index longest = std::max(rows, columns);
  require_32_bits(
      std::max(svd_workspace(rows, columns), form == SvdForm::full ? longest * longest : 0),
      "the SVD of a " + to_string(Extents{rows, columns}) + " slice");
}

void require_lapack_can_decompose(Index side) {
  require_32_bits(eigen_workspace(side), "a Gram matrix of side " + std::to_string(side));
}

void svd(ConstView a, Svd& result, SvdForm form) {
  const Index least = std::min(a.rows, a.columns);
  const Index width = form == SvdForm::economy ? least : 1;
  result.u.resize(a.field, a.rows, form == SvdForm::full ? a.rows : width);
  result.vh.resize(a.field, form == SvdForm::full ? a.columns : width, a.columns);
  result.s.assign(least, not_a_number);
  if (least == 0) return;
  Matrix& input = workspace().input;
  // Divide and conquer is the faster, but fails to converge on a rare matrix.
  for (const SvdDriver driver : {SvdDriver::divide_and_conquer, SvdDriver::qr_iteration}) {
    input.assign(a);
    if (!is_finite(input) || run_svd(driver, input, result, form) == 0) return;
  }
  throw std::runtime_error("LAPACK's SVD did not converge");
}

// With W the leading eigenvectors of the smaller Gram matrix, the SVD of a W or of W^H a is thin.
void leading_svd(ConstView a, Index count, Svd& result) {
  // Squaring costs as many digits as the largest kept value is above the least.
  constexpr double least_squared_ratio = 1e-5;
  const Index least = std::min(a.rows, a.columns);
  if (4 * count > least) return svd(a, result);
  const bool is_wide = a.rows <= a.columns;
  Matrix gram;
  Matrix basis(a.field, least, count);
  std::vector<double> squares;
  outer_gram(gram, is_wide ? Operand(a) : adjoint(a));
  if (!is_finite(gram) || !leading_eigenvectors(gram, basis, squares) ||
      !(squares.front() > least_squared_ratio * squares.back()))
    return svd(a, result);
  Matrix thin;
  is_wide ? multiply(thin, adjoint(basis), a) : multiply(thin, a, basis);
  svd(thin, result);
  is_wide ? multiply(thin, basis, result.u) : multiply(thin, result.vh, adjoint(basis));
  (is_wide ? result.u : result.vh).assign(thin);
}

void factor_qr(Matrix& a, Matrix& r) {
  const int m = fortran_int(a.rows());
  const int n = fortran_int(a.columns());
  const int least = std::min(m, n);
  const bool is_real = a.field() == Field::real;
  Matrix reflectors(a.field(), least, 1);
  double* x = a.values().data();
  double* tau = reflectors.values().data();
  with_workspace(a, [&](double* work, int* size, int* info) {
    (is_real ? dgeqrf_ : zgeqrf_)(&m, &n, x, &m, tau, work, size, info);
  });
  r.assign(a.view().rows_of({0, least}));
  with_workspace(a, [&](double* work, int* size, int* info) {
    (is_real ? dorgqr_ : zungqr_)(&m, &least, &least, x, &m, tau, work, size, info);
  });
  a.set_columns(least);
  const View upper = r;
  std::vector<double> signs(least);
  for (Index j = 0; j < least; ++j) {
    signs[j] = *upper.at(j, j) < 0 ? -1 : 1;
    std::fill(upper.at(j + 1, j), upper.at(least, j), 0.0);
  }
  scale_columns(a, signs);
  for (Index j = 0; j < n; ++j) {
    for (Index at = 0; double& value : upper.column(j)) value *= signs[at++ / parts(a.field())];
  }
}

bool invert(Matrix& a) {
  const int n = fortran_int(a.rows());
  Matrix& factors = workspace().input;
  factors.assign(a);
  a.set_zero();
  for (Index j = 0; j < n; ++j) *a.view().at(j, j) = 1;
  int info = 0;
  (a.field() == Field::real ? dgesv_ : zgesv_)(&n, &n, factors.values().data(), &n,
                                               at_least(workspace().integers, n), a.values().data(),
                                               &n, &info);
  return info == 0;
}

void eigendecompose(Matrix& a, std::vector<double>& values) {
  const int n = fortran_int(a.rows());
  values.resize(n);
  if (n == 0) return;
  const int real_count = fortran_int(eigen_workspace(n));
  const int integer_count = 3 + 5 * n;
  int* integers = at_least(workspace().integers, integer_count);
  double* x = a.values().data();
  const int failure = with_workspace(a, [&](double* work, int* size, int* info) {
    if (a.field() == Field::real) {
      dsyevd_("V", "U", &n, x, &n, values.data(), work, size, integers, &integer_count, info, 1, 1);
    } else {
      zheevd_("V", "U", &n, x, &n, values.data(), work, size,
              at_least(workspace().reals, real_count), &real_count, integers, &integer_count, info,
              1, 1);
    }
  });
  if (failure != 0) throw std::runtime_error("LAPACK's eigensolver did not converge");
}

void factor_gram(Matrix& gram, std::span<double> independence) {
  const Index n = gram.rows();
  std::ranges::fill(independence, 1.0);
  if (n == 0 || !is_finite(gram)) return;  // NaN passes through, to be reported as divergence

  // With columns scaled to unit length, only their angles limit the accuracy.
  Matrix& unit = workspace().input;
  const std::span lengths(at_least(workspace().reals, n), n);
  unit.assign(gram);
  for (Index j = 0; j < n; ++j) {
    const double square = *gram.view().at(j, j);
    lengths[j] = std::max(std::sqrt(square), least_length);
    for (Index i = 0; i <= j; ++i) {
      for (Index part = 0; part < parts(gram.field()); ++part) {
        unit.view().at(i, j)[part] /= lengths[i] * lengths[j];
      }
    }
  }
  for (double shift = 0; !try_cholesky(unit, shift, gram);) shift = std::max(1e-14, 10 * shift);
  for (Index j = 0; j < n; ++j) independence[j] = *gram.view().at(j, j);
  scale_columns(gram, lengths);
}

}  // namespace tubal
