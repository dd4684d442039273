#pragma once

#include <cstdlib>

namespace tubal {

/// While it lives, an HDF5 that starts up will not lock files, which many parallel file systems
/// refuse. NetCDF and matio offer no other way to ask for that.
class WithoutHdf5Locks {
 public:
  WithoutHdf5Locks() { setenv(variable, "FALSE", 0); }
  ~WithoutHdf5Locks() {
    if (!was_set_) unsetenv(variable);
  }
  WithoutHdf5Locks(const WithoutHdf5Locks&) = delete;
  WithoutHdf5Locks& operator=(const WithoutHdf5Locks&) = delete;

 private:
  static constexpr const char* variable = "HDF5_USE_FILE_LOCKING";
  bool was_set_ = std::getenv(variable) != nullptr;
};

}  // namespace tubal
