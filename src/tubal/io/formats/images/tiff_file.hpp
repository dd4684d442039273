#pragma once

#include <tiffio.h>

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "tubal/io/image.hpp"

namespace tubal {

/// An open TIFF file, whose errors become InputError instead of lines on stderr.
class TiffFile {
 public:
  TiffFile(const std::filesystem::path& path, const char* mode);
  /// To write through a descriptor, which stays open and the caller's.
  TiffFile(const Descriptor& file, const char* mode);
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

/// The GeoTIFF and GDAL tags of the present page.
std::vector<StoredTag> read_map_tags(const TiffFile& file);
/// Its title, description, date, author and copyright.
std::vector<StoredTag> read_captions(const TiffFile& file);
/// Gives a map its grid and its bands' packing, from its tags and then from GDAL's sidecar.
void interpret_map(Frame& frame, const std::vector<Sidecar>& sidecars,
                   std::vector<std::string>& warnings);
/// Returns whether it worked.
bool write_map_tags(const TiffFile& file, const std::vector<StoredTag>& tags);

std::unique_ptr<Decoder> make_tiff_decoder(const std::filesystem::path& path);
std::unique_ptr<Encoder> make_tiff_encoder(const std::filesystem::path& path, const Frame& frame,
                                           Index count);

}  // namespace tubal
