#include "tubal/io/geotiff_tags.hpp"

#include <algorithm>
#include <cmath>

namespace tubal {
namespace {

// TIFF's numbers for the types of tags.
constexpr int ascii_type = 2;
constexpr int short_type = 3;
constexpr int double_type = 12;

constexpr int geographic_key = 2048;
constexpr int projected_key = 3072;
constexpr int vertical_key = 4096;
constexpr int user_defined = 32767;

/// Empty if there is no such tag.
std::vector<double> numbers_in_tag(const std::vector<StoredTag>& tags, int number) {
  const auto tag = std::ranges::find(tags, number, &StoredTag::number);
  if (tag == tags.end() || (tag->type != double_type && tag->type != short_type)) return {};
  std::vector<double> values(tag->count);
  to_doubles(tag->type == double_type ? Element() : Element{Element::Kind::natural, 2},
             tag->bytes.data(), values);
  return values;
}

/// 0 if it is absent. After a header of four numbers, each key has four: its own, where its value
/// is kept, a count, and the value.
int geo_key(const std::vector<StoredTag>& tags, int key) {
  const std::vector<double> keys = numbers_in_tag(tags, geo_keys_tag);
  for (std::size_t at = 4; at + 3 < keys.size(); at += 4) {
    if (keys[at] == key && keys[at + 1] == 0 && keys[at + 3] > 0 && keys[at + 3] <= user_defined)
      return static_cast<int>(keys[at + 3]);
  }
  return 0;
}

int epsg_code(const std::vector<StoredTag>& tags) {
  const int projected = geo_key(tags, projected_key);
  const int code = projected != 0 ? projected : geo_key(tags, geographic_key);
  return code == user_defined ? 0 : code;
}

}  // namespace

StoredTag text_tag(int number, const std::string& text) {
  return {number, ascii_type, std::ssize(text) + 1, text + '\0'};
}

std::optional<MapGrid> grid_in_tags(const std::vector<StoredTag>& tags) {
  const std::vector<double> matrix = numbers_in_tag(tags, transformation_tag);
  if (matrix.size() == 16 && matrix[1] == 0 && matrix[4] == 0) {
    return MapGrid{matrix[3] + matrix[0] / 2, matrix[0], matrix[7] + matrix[5] / 2, matrix[5],
                   epsg_code(tags)};
  }
  // A tie point is a column, a row and a height, and then the x, y and z that they lie at.
  const std::vector<double> tie = numbers_in_tag(tags, tie_points_tag);
  const std::vector<double> scale = numbers_in_tag(tags, pixel_scale_tag);
  if (tie.size() != 6 || scale.size() < 2) return std::nullopt;
  const double down = -std::abs(scale[1]);  // as GDAL reads it, whatever its sign
  return MapGrid{tie[3] + (0.5 - tie[0]) * scale[0], scale[0], tie[4] + (0.5 - tie[1]) * down, down,
                 epsg_code(tags)};
}

void read_height_scaling(const std::vector<StoredTag>& tags, Packing& band) {
  const std::vector<double> tie = numbers_in_tag(tags, tie_points_tag);
  const std::vector<double> scale = numbers_in_tag(tags, pixel_scale_tag);
  if (geo_key(tags, vertical_key) == 0 || tie.size() < 6 || scale.size() < 3) return;
  const double offset = tie[5] - tie[2] * scale[2];
  if (!std::isnormal(scale[2]) || !std::isfinite(offset)) return;
  band.scale = scale[2];
  band.offset = offset;
}

void clear_height_scaling(std::vector<StoredTag>& tags) {
  Packing band;
  read_height_scaling(tags, band);
  if (!band.is_scaled()) return;
  const auto set = [&](int number, std::size_t at, double value) {
    StoredTag& tag = *std::ranges::find(tags, number, &StoredTag::number);
    if (tag.type == double_type) from_doubles({}, {&value, 1}, &tag.bytes[at * sizeof value]);
  };
  set(pixel_scale_tag, 2, 1);
  set(tie_points_tag, 2, 0);
  set(tie_points_tag, 5, 0);
}

}  // namespace tubal
