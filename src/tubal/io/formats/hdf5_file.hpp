#pragma once

#include <hdf5.h>

#include <utility>

#include "tubal/io/base/text.hpp"
#include "tubal/io/conventions.hpp"
#include "tubal/io/variables.hpp"

namespace tubal {

/// Keeps HDF5 from printing its error stack, then gives the caller's program its handler back.
class Hdf5Silence {
 public:
  Hdf5Silence() {
    H5Eget_auto2(H5E_DEFAULT, &handler_, &data_);
    H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  }
  Hdf5Silence(const Hdf5Silence&) = delete;
  Hdf5Silence& operator=(const Hdf5Silence&) = delete;
  ~Hdf5Silence() { H5Eset_auto2(H5E_DEFAULT, handler_, data_); }

 private:
  H5E_auto2_t handler_ = nullptr;
  void* data_ = nullptr;
};

/// Passes on a result, or throws with the innermost error if it is negative.
template <class Result>
Result hdf5_checked(Result result) {
  if (result >= 0) return result;
  std::string cause;
  const auto keep_first = [](unsigned depth, const H5E_error2_t* error, void* text) -> herr_t {
    if (depth == 0 && error->desc != nullptr) *static_cast<std::string*>(text) = error->desc;
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_first, &cause);
  throw InputError("HDF5 cannot use the file: " + printable(cause));
}

/// Any open HDF5 object.
class Hdf5Id {
 public:
  explicit Hdf5Id(hid_t id) : id_(hdf5_checked(id)) {}
  Hdf5Id(Hdf5Id&& other) noexcept : id_(std::exchange(other.id_, -1)) {}
  Hdf5Id(const Hdf5Id&) = delete;
  Hdf5Id& operator=(const Hdf5Id&) = delete;
  ~Hdf5Id() {
    if (id_ >= 0) H5Idec_ref(id_);
  }

  /// Reports what a destructor could not.
  void close() { hdf5_checked(H5Idec_ref(std::exchange(id_, -1))); }

  operator hid_t() const { return id_; }  // NOLINT(google-explicit-constructor): stands for the id

 private:
  hid_t id_;
};

/// Many parallel file systems have none, and HDF5 forgives only one of the ways to say so.
void do_without_locks(hid_t access);
Hdf5Id open_hdf5(const std::filesystem::path& path);
/// Without leading slashes.
std::string hdf5_path(const std::string& name);

/// Empty if there is none of that name, or if it is neither numbers nor text.
Attribute read_attribute(hid_t object, const char* name);

/// For doubles in memory: pairs of them if the stored type is complex, which is a compound of two
/// numbers that are named as in h5py (r, i) or MATLAB (real, imag).
Hdf5Id memory_type_for(hid_t stored);
/// Such a pair.
Hdf5Id complex_type(const std::string& real, const std::string& imaginary);

Variable describe_data_set(hid_t set, const std::string& name);
std::vector<Variable> list_data_sets(hid_t file);

/// Opens a data set so that its raw files, if it has any, are first looked for beside `path`.
Hdf5Id open_data_set(hid_t file, const std::filesystem::path& path, const std::string& name);

struct Storage {
  Extents chunk;  ///< ones, if the data set has no chunks
  std::vector<std::string> warnings;
};

/// Throws if the values cannot all be had, from this file or from those that it points to. HDF5
/// itself would make up the rest. `depth` counts the virtual data sets that led here.
Storage inspect_storage(hid_t set, const std::filesystem::path& path, const Variable& variable,
                        int depth = 0);

}  // namespace tubal
