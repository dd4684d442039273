// Reading and writing a map's tags. libtiff takes one that it does not know as a count and a list.
#include <algorithm>
#include <array>
#include <optional>

#include "tubal/io/formats/images/tiff_file.hpp"

namespace tubal {
namespace {

// The plain numbers are those of the keys' values, and that of rational functions.
constexpr std::array map_tag_numbers{pixel_scale_tag,   tie_points_tag, transformation_tag,
                                     geo_keys_tag,      34736,          34737,
                                     gdal_metadata_tag, no_data_tag,    50844};
constexpr std::array caption_tag_numbers{TIFFTAG_DOCUMENTNAME, TIFFTAG_IMAGEDESCRIPTION,
                                         TIFFTAG_DATETIME, TIFFTAG_ARTIST, TIFFTAG_COPYRIGHT};

std::optional<StoredTag> read_tag(TIFF* tiff, int number) {
  const TIFFField* field = TIFFFindField(tiff, number, TIFF_ANY);
  if (field == nullptr) return std::nullopt;
  const TIFFDataType type = TIFFFieldDataType(field);
  const char* data = nullptr;
  std::uint32_t count = 0;
  std::uint16_t short_count = 0;
  if (TIFFFieldPassCount(field) == 0) {  // libtiff knows it as a text
    if (type != TIFF_ASCII || TIFFGetField(tiff, number, &data) == 0) return std::nullopt;
    count = std::string_view(data).size() + 1;
  } else if (TIFFFieldReadCount(field) == TIFF_VARIABLE2) {
    TIFFGetField(tiff, number, &count, &data);
  } else {
    TIFFGetField(tiff, number, &short_count, &data);
    count = short_count;
  }
  if (data == nullptr || (type != TIFF_ASCII && type != TIFF_SHORT && type != TIFF_DOUBLE))
    return std::nullopt;
  return StoredTag{number, type, count, {data, std::size_t{count} * TIFFDataWidth(type)}};
}

std::vector<StoredTag> read_tags(const TiffFile& file, std::span<const int> numbers) {
  std::vector<StoredTag> tags;
  for (const int number : numbers) {
    if (const std::optional<StoredTag> tag = read_tag(file.get(), number)) tags.push_back(*tag);
  }
  return tags;
}

}  // namespace

std::vector<StoredTag> read_map_tags(const TiffFile& file) {
  return read_tags(file, map_tag_numbers);
}

std::vector<StoredTag> read_captions(const TiffFile& file) {
  std::vector<StoredTag> tags = read_tags(file, caption_tag_numbers);
  // ImageJ and tifffile describe the layout of their own pages, which an output need not have.
  std::erase_if(tags, [](const StoredTag& tag) {
    return tag.bytes.starts_with("ImageJ=") || tag.bytes.starts_with("{\"shape\"");
  });
  return tags;
}

void interpret_map(Frame& frame, const std::vector<Sidecar>& sidecars,
                   std::vector<std::string>& warnings) {
  MapDetails& map = frame.map.value();
  frame.grid = grid_in_tags(map.tags);
  map.bands.assign(frame.channels, {frame.element});
  if (frame.channels == 1) read_height_scaling(map.tags, map.bands[0]);
  for (const StoredTag& tag : map.tags) {
    if (tag.number == gdal_metadata_tag) read_band_metadata(tag.bytes.c_str(), map.bands, warnings);
    if (tag.number != no_data_tag) continue;
    for (Packing& band : map.bands) set_no_data(band, tag.bytes.c_str(), warnings);
  }
  for (const Sidecar& sidecar : sidecars) {
    if (sidecar.kind != Sidecar::Kind::metadata) continue;
    naming(sidecar.path.filename(),
           [&] { read_band_metadata(sidecar.bytes, map.bands, warnings); });
  }
}

bool write_map_tags(const TiffFile& file, const std::vector<StoredTag>& tags) {
  static std::string name = "map tag";  // libtiff keeps the pointer
  return std::ranges::all_of(tags, [&](const StoredTag& tag) {
    const auto number = static_cast<ttag_t>(tag.number);
    const TIFFFieldInfo info{number,
                             TIFF_VARIABLE2,
                             TIFF_VARIABLE2,
                             static_cast<TIFFDataType>(tag.type),
                             FIELD_CUSTOM,
                             1,
                             1,
                             name.data()};
    if (TIFFFindField(file.get(), number, TIFF_ANY) == nullptr)
      TIFFMergeFieldInfo(file.get(), &info, 1);
    const TIFFField* field = TIFFFindField(file.get(), number, TIFF_ANY);
    if (field != nullptr && TIFFFieldPassCount(field) == 0)
      return TIFFSetField(file.get(), number, tag.bytes.c_str()) != 0;
    return TIFFSetField(file.get(), number, static_cast<std::uint32_t>(tag.count),
                        tag.bytes.data()) != 0;
  });
}

}  // namespace tubal
