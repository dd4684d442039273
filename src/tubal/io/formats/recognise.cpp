// Telling a file's format by its content.
#include <fmt/format.h>

#include <algorithm>

#include "tubal/io/base/element.hpp"
#include "tubal/io/base/text.hpp"
#include "tubal/io/format.hpp"
#include "tubal/io/formats/mat_layout.hpp"
#include "tubal/io/formats/npy_header.hpp"
#include "tubal/io/matrix_market.hpp"

namespace tubal {
namespace {

using namespace std::string_view_literals;

constexpr Index recognised_bytes = Index{1} << 16;

/// The signature follows a user block, which is empty or a power of two from 512 bytes up.
bool has_hdf5_signature(const InputFile& file) {
  for (Index offset = 0; offset < file.size(); offset = std::max<Index>(512, 2 * offset)) {
    if (file.read(offset, 8) == "\x89HDF\r\n\x1a\n") return true;
  }
  return false;
}

/// "BM" alone starts too much else, so the length of the second header must fit as well.
bool has_bmp_signature(std::string_view start) {
  return start.starts_with("BM") && start.size() >= 18 && unsigned_at(start, 14, 4) <= 124;
}

bool has_at(std::string_view start, std::size_t offset, std::string_view mark) {
  return start.size() >= offset && start.substr(offset).starts_with(mark);
}

/// NetCDF-4 is HDF5 with some attributes of its own, whose names are stored as plain text.
std::string_view hdf5_or_netcdf(std::string_view start, const std::filesystem::path& path) {
  const KnownFormat& netcdf = format_named("NetCDF");
  const auto has = [&](std::string_view name) { return start.find(name) != std::string::npos; };
  const bool is_marked = has("_NCProperties") || has("_Netcdf4") || has("_nc3_strict") ||
                         format_for_extension(path) == &netcdf;
  return is_marked && netcdf.built != nullptr ? "NetCDF" : "HDF5";
}

/// A stray control character does not spoil a long text, but noise is a tenth of them.
bool is_text(std::string_view start) {
  const std::string text = decode_text(start);
  const auto controls = std::ranges::count_if(text, [](char letter) {
    return static_cast<unsigned char>(letter) < ' ' &&
           "\t\n\r\f\x1a"sv.find(letter) == std::string::npos;
  });
  return 100 * controls < std::ssize(text);
}

bool is_envi(const std::filesystem::path& path) {
  std::error_code absent;
  for (const auto& header : {path, std::filesystem::path(path).replace_extension(".hdr"),
                             std::filesystem::path(path) += ".hdr"}) {
    if (std::filesystem::is_regular_file(header, absent) && InputFile(header).read(0, 4) == "ENVI")
      return true;
  }
  return false;
}

/// What another tool must convert first; empty if it is nothing of the kind.
std::string_view foreign_format(std::string_view start, const std::filesystem::path& path) {
  // A bulletin's heading may come first. The eighth byte is the edition.
  const std::size_t grib = start.substr(0, 128).find("GRIB");
  if (grib != std::string::npos &&
      (has_at(start, grib + 7, "\1") || has_at(start, grib + 7, "\2") ||
       (grib == 0 && !is_text(start))))
    return "GRIB; convert it with: cdo -f nc4 copy FILE out.nc";
  if (is_matrix_market(start))
    return "a Matrix Market file, which is read only as a sensing matrix";
  if (has_at(start, 128, "DICM")) return "DICOM; convert its folder with: dcm2niix -z y FOLDER";
  const bool is_video = has_at(start, 4, "ftyp") || has_at(start, 4, "moov") ||
                        has_at(start, 8, "AVI ") || start.starts_with("\x1a\x45\xdf\xa3") ||
                        start.starts_with("\0\0\1\xba"sv) || start.starts_with("YUV4MPEG2") ||
                        start.starts_with("FLV\1") || start.starts_with("OggS") ||
                        start.starts_with("\x30\x26\xb2\x75") || start.starts_with("GIF8");
  if (is_video)
    return "a video container; make a folder of frames with: ffmpeg -i FILE frames/%04d.png";
  if (start.starts_with("\x0e\x03\x13\x01")) return "HDF4; convert it with: h4toh5 FILE out.h5";
  if (has_at(start, 344, "ni1\0"sv) || has_at(start, 4, "ni2\0"sv))
    return "half of a NIfTI pair; join it with: nib-convert FILE out.nii";
  if (start.starts_with("\xd0\xcf\x11\xe0") || start.find("xl/workbook") != std::string::npos ||
      start.find("[Content_Types].xml") != std::string::npos ||
      has_at(start, 30, "mimetypeapplication/vnd.oasis"))
    return "a spreadsheet or an office document; save it as CSV";
  if (start.starts_with("ENVI\n") || start.starts_with("ENVI\r") ||
      (!is_text(start) && is_envi(path)))
    return "ENVI; convert its data file with: gdal_translate FILE out.tif";
  return "";
}

std::string_view name_by_content(const std::filesystem::path& path) {
  const InputFile file(path);
  const std::string start = file.read(0, recognised_bytes);
  if (path.extension() == ".cfl") return "CFL";  // bare numbers, which may spell any signature
  if (start.starts_with(npy_magic)) return "NPY";
  if (start.starts_with("\x89PNG")) return "PNG";
  if (start.starts_with("\xff\xd8\xff")) return "JPEG";
  for (const std::string_view magic : {"II*\0"sv, "MM\0*"sv, "II+\0"sv, "MM\0+"sv}) {
    if (start.starts_with(magic)) return "TIFF";
  }
  if (has_bmp_signature(start)) return "BMP";
  if (start.starts_with("\x89HDF")) return hdf5_or_netcdf(start, path);
  for (const std::string_view magic : {"CDF\1", "CDF\2", "CDF\5"}) {
    if (start.starts_with(magic)) return "NetCDF";
  }
  if (has_at(start, 344, "n+1\0"sv) || has_at(start, 4, "n+2\0"sv)) return "NIfTI";
  // MAT 7.3 is HDF5 behind a MAT header, so it is tried before HDF5 behind any other.
  if (mat_version(start.substr(0, 128)) != MatVersion::none) return "MAT";
  if (has_hdf5_signature(file)) return "HDF5";
  if (!foreign_format(start, path).empty()) return "";
  if (start.starts_with("PK\3\4") || start.starts_with("PK\5\6")) return "NPZ";
  if (start.starts_with("\x1f\x8b")) return "NIfTI";
  if (!is_text(start)) return "";
  // Text under the name of a binary format is more likely an error page than a table.
  const KnownFormat* named = format_for_extension(path);
  if (named == nullptr) return "table";
  return named->name == "table" || named->name == "coordinates" ? named->name : "";
}

}  // namespace

const KnownFormat* recognise(const std::filesystem::path& path) {
  std::error_code absent;
  if (std::filesystem::is_directory(path, absent)) return &format_named("frames");
  const std::string_view name = name_by_content(path);
  return name.empty() ? nullptr : &format_named(name);
}

void refuse_unknown_content(const std::filesystem::path& path) {
  const std::string start = InputFile(path).read(0, recognised_bytes);
  if (start.empty()) throw InputError("the file is empty");
  if (const std::string_view foreign = foreign_format(start, path); !foreign.empty())
    throw InputError(fmt::format("it is {}", foreign));
  throw InputError(
      "its content is not NPY, NPZ, MAT, HDF5, NetCDF, NIfTI, CFL, PNG, JPEG, BMP, TIFF or a "
      "table");
}

}  // namespace tubal
