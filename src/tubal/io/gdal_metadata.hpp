#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tubal/io/packing.hpp"

// GDAL's XML, which it keeps in a TIFF tag or in a .aux.xml file.

namespace tubal {

/// Where the centres of a map's pixels lie, if its rows and columns follow the world's axes.
struct MapGrid {
  double first_x;
  double step_x;
  double first_y;
  double step_y;
  /// The EPSG code of their reference system; 0 if it is unknown.
  int crs = 0;
};

/// Makes the number that the text spells the band's only marker. Throws InputError if it is none.
void set_no_data(Packing& band, std::string_view text, std::vector<std::string>& warnings);

/// Gives the bands the scale, offset and no-data value that the XML has for them.
void read_band_metadata(std::string_view xml, std::vector<Packing>& bands,
                        std::vector<std::string>& warnings);

/// From its GeoTransform.
std::optional<MapGrid> grid_in_metadata(std::string_view xml);

/// Without statistics, which are of the old values.
std::string without_statistics(std::string_view xml);
/// Without what says how to read the stored numbers.
std::string without_packing(std::string_view xml);

}  // namespace tubal
