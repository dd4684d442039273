#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tubal/io/gdal_metadata.hpp"

// What GeoTIFF's tags mean.

namespace tubal {

/// A TIFF tag as it is stored.
struct StoredTag {
  int number;
  int type;
  Index count;
  std::string bytes;
};

inline constexpr int pixel_scale_tag = 33550;
inline constexpr int tie_points_tag = 33922;
inline constexpr int transformation_tag = 34264;
inline constexpr int geo_keys_tag = 34735;
inline constexpr int gdal_metadata_tag = 42112;
inline constexpr int no_data_tag = 42113;

StoredTag text_tag(int number, const std::string& text);

std::optional<MapGrid> grid_in_tags(const std::vector<StoredTag>& tags);

/// Under a vertical reference system, a lone band's scale and offset are part of the georeference.
void read_height_scaling(const std::vector<StoredTag>& tags, Packing& band);
void clear_height_scaling(std::vector<StoredTag>& tags);

}  // namespace tubal
