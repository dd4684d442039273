// Whether a data set's values are really there.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "tubal/io/formats/hdf5_file.hpp"

namespace tubal {
namespace {

namespace fs = std::filesystem;

constexpr int deepest_virtual = 4;

/// A name that HDF5 hands over by its length first.
std::string hdf5_name(FunctionRef<ssize_t(char*, std::size_t)> get) {
  std::string name(hdf5_checked(get(nullptr, 0)), '\0');
  get(name.data(), name.size() + 1);
  return name;
}

struct RawFile {
  std::string name;
  Index offset;
  hsize_t bytes;
};

std::vector<RawFile> raw_files_of(hid_t set) {
  const Hdf5Id creation(H5Dget_create_plist(set));
  std::vector<RawFile> files(hdf5_checked(H5Pget_external_count(creation)));
  for (std::size_t index = 0; index < files.size(); ++index) {
    std::vector<char> name(4097);
    off_t offset = 0;
    hdf5_checked(H5Pget_external(creation, index, name.size() - 1, name.data(), &offset,
                                 &files[index].bytes));
    files[index].name = name.data();
    files[index].offset = offset;
  }
  return files;
}

void check_raw_files(hid_t set, Index needed) {
  for (const RawFile& file : raw_files_of(set)) {
    const Hdf5Id access(H5Dget_access_plist(set));
    const fs::path prefix = hdf5_name(
        [&](char* name, std::size_t size) { return H5Pget_efile_prefix(access, name, size); });
    const auto used = static_cast<Index>(std::min<hsize_t>(file.bytes, needed));
    if (used == 0) continue;
    naming("its raw file " + printable(file.name),
           [&] { require_length(InputFile(prefix / file.name).size(), file.offset + used); });
    needed -= used;
  }
}

/// In the order in which HDF5 looks.
std::optional<fs::path> find_source(const fs::path& from, fs::path name) {
  if (name == ".") return from;
  std::error_code absent;
  if (name.is_absolute() && fs::is_regular_file(name, absent)) return name;
  if (name.is_absolute()) name = name.filename();
  const char* prefix = std::getenv("HDF5_VDS_PREFIX");
  for (const fs::path& folder :
       {prefix != nullptr ? fs::path(prefix) : from.parent_path(), from.parent_path(), fs::path(),
        fs::weakly_canonical(from, absent).parent_path()}) {
    if (fs::is_regular_file(folder / name, absent)) return folder / name;
  }
  return std::nullopt;
}

/// A selection's last entry along each axis; none if it is everything, or endless.
std::vector<hsize_t> far_corner(hid_t selection) {
  std::vector<hsize_t> first(hdf5_checked(H5Sget_simple_extent_ndims(selection)));
  std::vector<hsize_t> last(first.size());
  if (H5Sget_select_type(selection) != H5S_SEL_HYPERSLABS ||
      H5Sget_select_bounds(selection, first.data(), last.data()) < 0 ||
      std::ranges::count(last, H5S_UNLIMITED) > 0)
    last.clear();
  return last;
}

/// Returns how many entries the source supplies; none if that has no limit.
std::optional<Index> check_source(hid_t creation, std::size_t index, const fs::path& path,
                                  int depth) {
  const std::string file = hdf5_name([&](char* name, std::size_t size) {
    return H5Pget_virtual_filename(creation, index, name, size);
  });
  const std::string name = hdf5_name([&](char* text, std::size_t size) {
    return H5Pget_virtual_dsetname(creation, index, text, size);
  });
  if ((file + name).find('%') != std::string::npos) return std::nullopt;  // a pattern of names
  const Index supplied = H5Sget_select_npoints(Hdf5Id(H5Pget_virtual_vspace(creation, index)));
  naming(fmt::format("its source {}:{}", printable(file), printable(name)), [&] {
    const std::optional<fs::path> found = find_source(path, file);
    if (!found) throw InputError("there is no such file");
    if (depth == deepest_virtual) throw InputError("virtual data sets lead round in a circle");
    const Hdf5Id set(H5Dopen2(open_hdf5(*found), name.c_str(), H5P_DEFAULT));
    const Variable source = describe_data_set(set, name);
    const std::vector<hsize_t> corner =
        far_corner(Hdf5Id(H5Pget_virtual_srcspace(creation, index)));
    bool covers = count_entries(source.extents) >= supplied;
    for (std::size_t axis = 0; axis < std::min(corner.size(), source.extents.size()); ++axis)
      covers = covers && static_cast<Index>(corner[axis]) < source.extents[axis];
    if (!covers) throw InputError(fmt::format("at {} it is too small", to_string(source.extents)));
    inspect_storage(set, *found, source, depth + 1);
  });
  return supplied >= 0 ? std::optional(supplied) : std::nullopt;
}

std::vector<std::string> check_sources(hid_t creation, const fs::path& path,
                                       const Variable& variable, int depth) {
  std::size_t count = 0;
  hdf5_checked(H5Pget_virtual_count(creation, &count));
  Index unmapped = count_entries(variable.extents);
  for (std::size_t index = 0; index < count; ++index)
    unmapped -= check_source(creation, index, path, depth).value_or(unmapped);
  double fill = 0;
  H5Pget_fill_value(creation, H5T_NATIVE_DOUBLE, &fill);
  if (unmapped <= 0 || std::isnan(fill)) return {};
  return {fmt::format("{} entries of '{}' have no source, and read as {}", unmapped, variable.name,
                      fill)};
}

}  // namespace

Hdf5Id open_data_set(hid_t file, const fs::path& path, const std::string& name) {
  const std::vector<RawFile> raw = raw_files_of(Hdf5Id(H5Dopen2(file, name.c_str(), H5P_DEFAULT)));
  const Hdf5Id access(H5Pcreate(H5P_DATASET_ACCESS));
  std::error_code absent;
  const fs::path folder = fs::absolute(path, absent).parent_path();
  if (!raw.empty() && fs::exists(folder / raw[0].name, absent))
    hdf5_checked(H5Pset_efile_prefix(access, folder.c_str()));
  return Hdf5Id(H5Dopen2(file, name.c_str(), access));
}

Storage inspect_storage(hid_t set, const fs::path& path, const Variable& variable, int depth) {
  const Hdf5Id creation(H5Dget_create_plist(set));
  for (int index = 0; index < H5Pget_nfilters(creation); ++index) {
    const H5Z_filter_t filter =
        H5Pget_filter2(creation, index, nullptr, nullptr, nullptr, 0, nullptr, nullptr);
    if (H5Zfilter_avail(filter) > 0) continue;
    throw InputError(
        fmt::format("'{}' is compressed with HDF5 filter {}, which is not installed; use gzip",
                    variable.name, filter));
  }
  std::vector<hsize_t> limits(variable.extents.size());
  hdf5_checked(H5Sget_simple_extent_dims(Hdf5Id(H5Dget_space(set)), nullptr, limits.data()));
  const auto is_within = [](Index length, hsize_t limit) {
    return static_cast<hsize_t>(length) <= limit;
  };
  if (!std::ranges::equal(variable.extents, limits, is_within))
    throw InputError(
        fmt::format("the header of '{}' is wrong: it passes its own greatest size", variable.name));
  const H5D_layout_t layout = H5Pget_layout(creation);
  const auto stored = static_cast<Index>(H5Dget_storage_size(set));
  const auto each = static_cast<Index>(H5Tget_size(Hdf5Id(H5Dget_type(set))));
  const Index needed = count_entries({count_entries(variable.extents), each});
  if (layout != H5D_VIRTUAL && needed > 0 && stored == 0) {
    throw InputError(
        fmt::format("'{}' was created, but no values were written to it", variable.name));
  }
  if ((layout == H5D_CONTIGUOUS || layout == H5D_COMPACT) && stored != needed) {
    throw InputError(fmt::format("the header of '{}' is wrong: it has {} bytes but needs {}",
                                 variable.name, stored, needed));
  }
  std::vector<hsize_t> chunk(variable.extents.size(), 1);
  if (layout == H5D_CHUNKED)
    hdf5_checked(H5Pget_chunk(creation, static_cast<int>(chunk.size()), chunk.data()));
  Storage storage{padded({chunk.begin(), chunk.end()}), {}};
  // HDF5 would read past the end of a chunk that is smaller than its header says.
  const Index chunk_bytes = count_entries({count_entries(storage.chunk), each});
  if (layout == H5D_CHUNKED && H5Pget_nfilters(creation) == 0 &&
      stored % std::max<Index>(chunk_bytes, 1) != 0)
    throw InputError(
        fmt::format("the header of '{}' is wrong: its chunks have another size", variable.name));
  if (layout == H5D_VIRTUAL) storage.warnings = check_sources(creation, path, variable, depth);
  check_raw_files(set, needed);
  return storage;
}

}  // namespace tubal
