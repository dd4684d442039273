#pragma once

#include <tiffio.h>

#include <filesystem>
#include <memory>
#include <string>

#include "tubal/io/image.hpp"

namespace tubal {

/// An open TIFF file, whose errors become InputError instead of lines on stderr.
class TiffFile {
 public:
  TiffFile(const std::filesystem::path& path, const char* mode);
  ~TiffFile();
  TiffFile(const TiffFile&) = delete;
  TiffFile& operator=(const TiffFile&) = delete;

  [[nodiscard]] TIFF* get() const { return tiff_.get(); }

  /// Runs calls that return whether they worked. Throws if they did not, or if libtiff complained.
  static void run(FunctionRef<bool()> calls);

  template <class Value>
  [[nodiscard]] Value field(ttag_t tag, Value otherwise) const {
    Value value{};
    return TIFFGetField(get(), tag, &value) != 0 ? value : otherwise;
  }

 private:
  std::unique_ptr<TIFF, void (*)(TIFF*)> tiff_;
};

/// Gives a frame the GeoTIFF and GDAL tags of the present page, and their no-data value.
void read_map_tags(const TiffFile& file, Frame& frame);
/// Returns whether it worked.
bool write_map_tags(const TiffFile& file, const Frame& frame);

std::unique_ptr<Decoder> make_tiff_decoder(const std::filesystem::path& path);

}  // namespace tubal
