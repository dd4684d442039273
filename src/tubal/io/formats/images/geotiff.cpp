// libtiff does not know these tags, so it takes each as a count and a list of its type.
#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "tubal/io/formats/images/tiff_file.hpp"

namespace tubal {
namespace {

constexpr int pixel_scale_tag = 33550;
constexpr int tie_points_tag = 33922;
constexpr int transformation_tag = 34264;
// The plain numbers are the three of the keys, and that of rational functions.
constexpr std::array map_tag_numbers{
    pixel_scale_tag, tie_points_tag,    transformation_tag, 34735, 34736,
    34737,           gdal_metadata_tag, no_data_tag,        50844};

std::optional<StoredTag> read_tag(TIFF* tiff, int number) {
  const TIFFField* field = TIFFFindField(tiff, number, TIFF_ANY);
  if (field == nullptr) return std::nullopt;
  const TIFFDataType type = TIFFFieldDataType(field);
  const char* data = nullptr;
  std::uint32_t count = 0;
  std::uint16_t short_count = 0;
  if (TIFFFieldPassCount(field) == 0) {  // a later libtiff knows it as a text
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

/// Empty if there is no such tag.
std::vector<double> doubles_in_tag(const std::vector<StoredTag>& tags, int number) {
  const auto tag = std::ranges::find(tags, number, &StoredTag::number);
  if (tag == tags.end() || tag->type != TIFF_DOUBLE) return {};
  std::vector<double> values(tag->count);
  to_doubles({}, tag->bytes.data(), values);
  return values;
}

std::optional<MapGrid> grid_in_tags(const std::vector<StoredTag>& tags) {
  const std::vector<double> matrix = doubles_in_tag(tags, transformation_tag);
  if (matrix.size() == 16 && matrix[1] == 0 && matrix[4] == 0)
    return MapGrid{matrix[3] + matrix[0] / 2, matrix[0], matrix[7] + matrix[5] / 2, matrix[5]};
  // A tie point is a column, a row and a height, and then the x, y and z that they lie at.
  const std::vector<double> tie = doubles_in_tag(tags, tie_points_tag);
  const std::vector<double> scale = doubles_in_tag(tags, pixel_scale_tag);
  if (tie.size() != 6 || scale.size() < 2) return std::nullopt;
  const double down = -std::abs(scale[1]);  // as GDAL reads it, whatever its sign
  return MapGrid{tie[3] + (0.5 - tie[0]) * scale[0], scale[0], tie[4] + (0.5 - tie[1]) * down,
                 down};
}

}  // namespace

std::vector<StoredTag> read_map_tags(const TiffFile& file) {
  std::vector<StoredTag> tags;
  for (const int number : map_tag_numbers) {
    if (const std::optional<StoredTag> tag = read_tag(file.get(), number)) tags.push_back(*tag);
  }
  return tags;
}

void interpret_map(Frame& frame, const std::vector<Sidecar>& sidecars,
                   std::vector<std::string>& warnings) {
  MapDetails& map = frame.map.value();
  frame.grid = grid_in_tags(map.tags);
  map.bands.assign(frame.channels, {frame.element});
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
