// To write, the first process lays out a contiguous data set, which all then fill directly.
#include <fmt/format.h>

#include <algorithm>

#include "tubal/io/base/shared_file.hpp"
#include "tubal/io/formats/hdf5_file.hpp"
#include "tubal/io/formats/hdf5_reader.hpp"

namespace tubal {
namespace {

/// Creates a file with one unfilled data set of doubles or pairs of them, and returns where its
/// values go.
Index lay_out_hdf5(const std::filesystem::path& path, const std::string& name,
                   const Extents& extents, Field field) {
  const Hdf5Silence silence;
  const Hdf5Id access(H5Pcreate(H5P_FILE_ACCESS));
  do_without_locks(access);
  Hdf5Id file(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access));
  const std::vector<hsize_t> lengths(extents.begin(), extents.end());
  const Hdf5Id space(H5Screate_simple(static_cast<int>(lengths.size()), lengths.data(), nullptr));
  const Hdf5Id link(H5Pcreate(H5P_LINK_CREATE));
  hdf5_checked(H5Pset_create_intermediate_group(link, 1));
  hdf5_checked(H5Pset_char_encoding(link, H5T_CSET_UTF8));
  const Hdf5Id creation(H5Pcreate(H5P_DATASET_CREATE));
  hdf5_checked(H5Pset_alloc_time(creation, H5D_ALLOC_TIME_EARLY));
  hdf5_checked(H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER));
  const Hdf5Id type =
      field == Field::complex ? complex_type("r", "i") : Hdf5Id(H5Tcopy(H5T_NATIVE_DOUBLE));
  Hdf5Id set(H5Dcreate2(file, name.c_str(), type, space, link, creation, H5P_DEFAULT));
  const Index offset = hdf5_checked(static_cast<Index>(H5Dget_offset(set)));
  set.close();
  hdf5_checked(H5Fflush(file, H5F_SCOPE_LOCAL));
  flush_descriptors_of(path);
  file.close();
  return offset;
}

class Hdf5Format : public Format {
 public:
  [[nodiscard]] std::string library() const override {
    return fmt::format("libhdf5 {}.{}.{}", H5_VERS_MAJOR, H5_VERS_MINOR, H5_VERS_RELEASE);
  }

  [[nodiscard]] std::unique_ptr<Reader> open(const Communicator& communicator,
                                             const Location& source,
                                             Transparency /*transparency*/) const override {
    return make_hdf5_reader(communicator, source, Hdf5Dialect::plain);
  }

  [[nodiscard]] bool holds_complex() const override { return true; }

  void check(const Communicator& communicator, const Location& target,
             const Extents& extents) const override {
    if (extents.size() > H5S_MAX_RANK) throw InputError("HDF5 holds at most 32 axes");
    const SharedAsideFile trial(communicator, target.path, file_size(target, extents));
    communicator.on_first([&] {
      lay_out_hdf5(trial.path(), name_in(target), {1}, Field::real);
      const Hdf5Silence silence;
      require_sole_variable({target.path, hdf5_path(target.name)}, "HDF5",
                            [&] { return list_data_sets(open_hdf5(target.path)); });
    });
  }

  void write(const Location& target, const Array& array) const override {
    const Communicator& communicator = array.values.grid().all();
    const Field field = array.values.field();
    SharedAsideFile aside(communicator, target.path,
                          file_size(target, with_parts(array.extents, field)));
    Index offset = 0;
    communicator.on_first(
        [&] { offset = lay_out_hdf5(aside.path(), name_in(target), array.extents, field); });
    offset = communicator.sum_count(offset);
    aside.write([&](const SharedFile& file) {
      write_doubles(array, Slabs::Order::row_major, file, offset);
    });
    aside.commit();
  }

 private:
  static std::string name_in(const Location& target) {
    return target.name.empty() ? default_variable : target.name;
  }

  /// At most: each group on the way to the data set takes a few blocks of its own.
  static Index file_size(const Location& target, const Extents& extents) {
    return 8 * count_entries(extents) +
           8192 * (1 + std::count(target.name.begin(), target.name.end(), '/'));
  }
};

}  // namespace

const Format& hdf5_format() {
  static const Hdf5Format format;
  return format;
}

}  // namespace tubal
