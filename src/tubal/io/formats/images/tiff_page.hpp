#pragma once

#include <cstdint>
#include <optional>

#include "tubal/io/formats/images/tiff_file.hpp"

namespace tubal {

/// How one page is stored. Strips count as tiles of the full width.
struct TiffPage {
  Frame frame;
  std::uint64_t offset = 0;
  Index bits = 8;
  Index samples = 1;  ///< per stored pixel
  Index planes = 1;
  bool inverted = false;
  bool palette = false;
  /// Whether its colours were multiplied by its alpha, which is then surely one.
  bool is_premultiplied = false;
  /// Whether a band other than the last is marked as alpha.
  bool has_inner_alpha = false;
  /// Whether some tiles were left out.
  bool is_sparse = false;
  Index tile_height = 0;
  Index tile_width = 0;
  /// Where its samples lie, if they are stored just as they are read.
  std::optional<Index> raw_start;

  [[nodiscard]] Index tile_row_bytes() const {
    return divide_up(tile_width * (samples / planes) * bits, 8);
  }
};

/// What a page is known to be before its tags are read.
enum class TiffContent { picture, imagej, map };

/// The file's present page. Throws InputError unless it can be decoded from so many bytes.
TiffPage describe_tiff_page(const TiffFile& file, Index file_size, TiffContent content);

/// Fills `samples`, which has the frame's size. A missing tile takes the no-data value, or else 0.
void decode_tiff_page(const TiffFile& file, const TiffPage& page, Samples& samples);

/// Whether most of what is not clear in its last channel is not opaque either, as in a band of
/// data.
bool has_graded_alpha(const TiffFile& file, const TiffPage& page);

}  // namespace tubal
