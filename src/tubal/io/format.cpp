#include "tubal/io/format.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "tubal/io/base/disk.hpp"
#include "tubal/io/base/element.hpp"
#include "tubal/io/base/text.hpp"

namespace tubal {
namespace {

/// Runs through the real numbers of an array whose complex entries have their parts side by side.
/// That is the last axis of `mine`, which in column-major order must come first.
std::pair<Extents, Placement> interleaved(Extents extents, Field field, Slabs::Order order,
                                          Placement mine) {
  if (field == Field::complex && order == Slabs::Order::column_major) {
    std::rotate(extents.begin(), extents.end() - 1, extents.end());
    std::rotate(mine.box.begin(), mine.box.end() - 1, mine.box.end());
    std::rotate(mine.strides.begin(), mine.strides.end() - 1, mine.strides.end());
  }
  return {std::move(extents), std::move(mine)};
}

}  // namespace

Extents Description::number_extents() const { return with_parts(padded(extents), field()); }

void Description::broadcast(const Communicator& communicator) {
  std::string bytes(reinterpret_cast<const char*>(extents.data()), extents.size() * sizeof(Index));
  communicator.broadcast(bytes);
  extents.resize(bytes.size() / sizeof(Index));
  std::copy(bytes.begin(), bytes.end(), reinterpret_cast<char*>(extents.data()));
  communicator.broadcast(type);
  warnings.resize(communicator.sum_count(communicator.is_first() ? std::ssize(warnings) : 0));
  for (std::string& warning : warnings) communicator.broadcast(warning);
}

const Format& KnownFormat::get() const {
  if (built != nullptr) return *built;
  throw InputError(
      fmt::format("this build has no {} support; install {} and build again", name, package));
}

// The constants come from CMake; a discarded branch needs no definition to link against.
#define TUBAL_IF_BUILT(feature, format) \
  []() -> const Format* {               \
    if constexpr (feature) {            \
      return &(format)();               \
    }                                   \
    return nullptr;                     \
  }()

const std::vector<KnownFormat>& known_formats() {
  static const std::vector<KnownFormat> formats{
      {"NPY", {".npy"}, false, "", &npy_format()},
      {"NPZ", {".npz"}, true, "libzip-dev", TUBAL_IF_BUILT(TUBAL_WITH_NPZ, npz_format)},
      {"MAT", {".mat"}, true, "libmatio-dev", TUBAL_IF_BUILT(TUBAL_WITH_MAT, mat_format)},
      {"HDF5",
       {".h5", ".hdf5"},
       true,
       "libhdf5-openmpi-dev",
       TUBAL_IF_BUILT(TUBAL_WITH_HDF5, hdf5_format)},
      {"NetCDF",
       {".nc", ".nc4"},
       true,
       "libnetcdf-dev",
       TUBAL_IF_BUILT(TUBAL_WITH_NETCDF, netcdf_format)},
      {"NIfTI",
       {".nii", ".nii.gz"},
       false,
       "libnifti2-dev and zlib1g-dev",
       TUBAL_IF_BUILT(TUBAL_WITH_NIFTI, nifti_format)},
      {"CFL", {".cfl"}, false, "", &cfl_format()},
      {"table", {".csv", ".tsv"}, false, "", &table_format()},
      {"coordinates", {".tns"}, false, "", &coordinates_format()},
      {"PNG", {".png"}, false, "libpng-dev", TUBAL_IF_BUILT(TUBAL_WITH_PNG, png_format)},
      {"JPEG",
       {".jpg", ".jpeg"},
       false,
       "libjpeg-dev and libexif-dev",
       TUBAL_IF_BUILT(TUBAL_WITH_JPEG, jpeg_format)},
      {"BMP", {".bmp"}, false, "libstb-dev", TUBAL_IF_BUILT(TUBAL_WITH_BMP, bmp_format)},
      {"TIFF",
       {".tif", ".tiff"},
       false,
       "libtiff-dev",
       TUBAL_IF_BUILT(TUBAL_WITH_TIFF, tiff_format)},
      {"frames", {}, false, "", &frames_format()}};
  return formats;
}

const KnownFormat& format_named(std::string_view name) {
  return *std::find_if(known_formats().begin(), known_formats().end(),
                       [&](const KnownFormat& format) { return format.name == name; });
}

const KnownFormat* format_for_extension(const std::filesystem::path& path) {
  std::string extension = lower_case(path.extension().string());
  if (extension == ".gz") extension.insert(0, lower_case(path.stem().extension().string()));
  for (const KnownFormat& format : known_formats()) {
    if (std::count(format.extensions.begin(), format.extensions.end(), extension) > 0)
      return &format;
  }
  return nullptr;
}

std::optional<Location> source_of(const Array& array, std::string_view format) {
  if (array.format != format || array.source.empty()) return std::nullopt;
  const std::filesystem::path path = file_of(array.source);
  std::error_code absent;
  if (!std::filesystem::exists(path, absent)) return std::nullopt;
  return Location{path,
                  array.source.substr(std::min(path.string().size() + 1, array.source.size()))};
}

AxisLabel even_axis(std::vector<std::string> names, Index length, double first, double step) {
  AxisLabel label{std::move(names), std::vector<double>(length)};
  for (Index at = 0; at < length; ++at)
    label.coordinates[at] = first + step * static_cast<double>(at);
  return label;
}

Extents padded(Extents extents, std::size_t axes) {
  if (extents.size() < axes) extents.resize(axes, 1);
  return extents;
}

void read_runs(const Communicator& communicator, const Description& description, Slabs::Order order,
               Slabs::Access access, Slabs::Transfer load, const Placement& mine, double* values) {
  const auto [extents, place] =
      interleaved(description.number_extents(), description.field(), order, mine);
  Slabs(communicator, extents, order, access).read(load, place, values);
}

void write_runs(const Array& array, Slabs::Order order, Slabs::Access access,
                Slabs::Transfer store) {
  const Tensor& x = array.values;
  const Extents planes = with_parts(padded(array.extents), x.field());
  const auto [extents, place] =
      interleaved(planes, x.field(), order, Placement::column_major(x.grid().box(planes)));
  Slabs(x.grid().all(), extents, order, access).write(place, x.local().data(), store);
}

Index float_bytes_for(const Array& array) {
  const bool is_exact = std::ranges::all_of(array.values.local(), [&](double value) {
    return !std::isfinite(value) ||
           (std::abs(value) <= std::numeric_limits<float>::max() &&
            (is_single_precision(array.type) || as_single(value) == value));
  });
  return array.values.grid().all().min(is_exact ? 1 : 0) > 0 ? 4 : 8;
}

Buffer gather_on_first(const Array& array, Slabs::Order order) {
  const Tensor& x = array.values;
  const Extents extents = with_parts(padded(array.extents), x.field());
  Buffer whole(x.grid().all().is_first() ? count_entries(extents) : 0);
  Slabs(x.grid().all(), extents, order, Slabs::Access::first)
      .write(
          Placement::column_major(x.grid().box(extents)), x.local().data(),
          [&](Index position, std::span<double> run) { std::ranges::copy(run, &whole[position]); });
  return whole;
}

void write_doubles(const Array& array, Slabs::Order order, const SharedFile& file, Index offset) {
  write_runs(array, order, Slabs::Access::all, [&](Index position, std::span<double> run) {
    file.write_at(offset + 8 * position, run.data(), 8 * std::ssize(run));
  });
}

}  // namespace tubal
