#include "tubal/experiment/record/build_info.hpp"

#include <dlfcn.h>
#include <fftw3.h>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <mpi.h>

#include <array>
#include <boost/version.hpp>

#include "tubal/io/array.hpp"
#include "tubal/revision.hpp"

extern "C" void ilaver_(int*, int*, int*);  // NOLINT(readability-*): LAPACK's name

namespace tubal {

BuildInfo build_info() {
  std::array<char, MPI_MAX_LIBRARY_VERSION_STRING> text{};
  int length = 0;
  MPI_Get_library_version(text.data(), &length);
  const std::string mpi = text.data();

  std::array<int, 3> lapack{};
  ilaver_(lapack.data(), &lapack[1], &lapack[2]);
  void* describe_blas = dlsym(RTLD_DEFAULT, "openblas_get_config");

  return {TUBAL_VERSION,
          TUBAL_REVISION,
          TUBAL_COMPILER,
          {mpi.substr(0, mpi.find_first_of(",\n")), fftw_version,
           describe_blas != nullptr ? reinterpret_cast<const char* (*)()>(describe_blas)() : "BLAS",
           fmt::format("LAPACK {}", fmt::join(lapack, ".")), TUBAL_SCALAPACK,
           fmt::format("Boost {}.{}", BOOST_VERSION / 100000, BOOST_VERSION / 100 % 1000)},
          supported_formats()};
}

}  // namespace tubal
