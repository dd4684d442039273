#pragma once

#include <cstddef>
#include <limits>
#include <stdexcept>

#include "tubal/core/geometry.hpp"

namespace tubal {

/// A size as Fortran takes it. One process alone may be here, so this is no place to refuse input:
/// callers check the sizes of whole slices beforehand, on every process.
inline int fortran_int(Index count) {
  if (count > std::numeric_limits<int>::max())
    throw std::length_error("a size passes the 32-bit limit of BLAS and LAPACK");
  return static_cast<int>(count);
}

}  // namespace tubal

// The BLAS and LAPACK routines in use, with complex arrays passed as pairs of doubles. Declaring
// them here lets any vendor's library serve. Each trailing size_t is the length of a character
// argument, which Fortran passes unseen.

// NOLINTBEGIN(readability-identifier-naming, readability-named-parameter)
extern "C" {

using Gemm = void(const char*, const char*, const int*, const int*, const int*, const double*,
                  const double*, const int*, const double*, const int*, const double*, double*,
                  const int*, std::size_t, std::size_t);
Gemm dgemm_, zgemm_;

using Herk = void(const char*, const char*, const int*, const int*, const double*, const double*,
                  const int*, const double*, double*, const int*, std::size_t, std::size_t);
Herk dsyrk_, zherk_;

using Trsm = void(const char*, const char*, const char*, const char*, const int*, const int*,
                  const double*, const double*, const int*, double*, const int*, std::size_t,
                  std::size_t, std::size_t, std::size_t);
Trsm dtrsm_, ztrsm_;

using Potrf = void(const char*, const int*, double*, const int*, int*, std::size_t);
Potrf dpotrf_, zpotrf_;

void dgesdd_(const char*, const int*, const int*, double*, const int*, double*, double*, const int*,
             double*, const int*, double*, const int*, int*, int*, std::size_t);
void zgesdd_(const char*, const int*, const int*, double*, const int*, double*, double*, const int*,
             double*, const int*, double*, const int*, double*, int*, int*, std::size_t);

void dgesvd_(const char*, const char*, const int*, const int*, double*, const int*, double*,
             double*, const int*, double*, const int*, double*, const int*, int*, std::size_t,
             std::size_t);
void zgesvd_(const char*, const char*, const int*, const int*, double*, const int*, double*,
             double*, const int*, double*, const int*, double*, const int*, double*, int*,
             std::size_t, std::size_t);

using Geqrf = void(const int*, const int*, double*, const int*, double*, double*, const int*, int*);
Geqrf dgeqrf_, zgeqrf_;

using Orgqr = void(const int*, const int*, const int*, double*, const int*, const double*, double*,
                   const int*, int*);
Orgqr dorgqr_, zungqr_;

using Gesv = void(const int*, const int*, double*, const int*, int*, double*, const int*, int*);
Gesv dgesv_, zgesv_;

void dsyevr_(const char*, const char*, const char*, const int*, double*, const int*, const double*,
             const double*, const int*, const int*, const double*, int*, double*, double*,
             const int*, int*, double*, const int*, int*, const int*, int*, std::size_t,
             std::size_t, std::size_t);
void zheevr_(const char*, const char*, const char*, const int*, double*, const int*, const double*,
             const double*, const int*, const int*, const double*, int*, double*, double*,
             const int*, int*, double*, const int*, double*, const int*, int*, const int*, int*,
             std::size_t, std::size_t, std::size_t);

void sgemm_(const char*, const char*, const int*, const int*, const int*, const float*,
            const float*, const int*, const float*, const int*, const float*, float*, const int*,
            std::size_t, std::size_t);
void ssyrk_(const char*, const char*, const int*, const int*, const float*, const float*,
            const int*, const float*, float*, const int*, std::size_t, std::size_t);
void strsm_(const char*, const char*, const char*, const char*, const int*, const int*,
            const float*, const float*, const int*, float*, const int*, std::size_t, std::size_t,
            std::size_t, std::size_t);
void spotrf_(const char*, const int*, float*, const int*, int*, std::size_t);
void ssyevd_(const char*, const char*, const int*, float*, const int*, float*, float*, const int*,
             int*, const int*, int*, std::size_t, std::size_t);

void dsyevd_(const char*, const char*, const int*, double*, const int*, double*, double*,
             const int*, int*, const int*, int*, std::size_t, std::size_t);
void zheevd_(const char*, const char*, const int*, double*, const int*, double*, double*,
             const int*, double*, const int*, int*, const int*, int*, std::size_t, std::size_t);
}
// NOLINTEND(readability-identifier-naming, readability-named-parameter)
