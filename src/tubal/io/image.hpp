#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "tubal/io/base/element.hpp"
#include "tubal/io/format.hpp"
#include "tubal/io/geotiff_tags.hpp"
#include "tubal/io/packing.hpp"
#include "tubal/io/sidecars.hpp"

namespace tubal {

/// What a GeoTIFF's page has beside its samples.
struct MapDetails {
  /// Its place on Earth, and GDAL's metadata.
  std::vector<StoredTag> tags;
  /// The marker and scale of each channel.
  std::vector<Packing> bands;
  /// Whether the first three channels are red, green and blue.
  bool is_colour = false;
  /// The colours that show its bytes: 256 reds, then greens, then blues. It may be empty.
  std::vector<std::uint16_t> palette;
  /// Whether zero is shown as white.
  bool is_inverted = false;
  /// Whether its colours were multiplied by its alpha.
  bool is_premultiplied = false;
  /// Of a stored sample, which may be fewer than its element has.
  Index bits = 0;
  /// Tags of text, such as its date and copyright.
  std::vector<StoredTag> captions;
};

/// One picture as a codec sees it: rows from the top, with the channels of a pixel together.
struct Frame {
  Index height = 0;
  Index width = 0;
  Index channels = 1;
  Element element{Element::Kind::natural, 1};
  /// Whether the last channel is opacity.
  bool alpha = false;
  /// Whether the channels are 8-bit cyan, magenta, yellow and black ink.
  bool inks = false;
  /// How to turn it for display, numbered as in EXIF and TIFF.
  int orientation = 1;
  /// Whether a mask marks its gaps.
  bool has_mask = false;
  std::optional<MapDetails> map = {};
  std::optional<MapGrid> grid = {};
  std::vector<Sidecar> sidecars = {};
  /// Its file's name, if it is from a folder.
  std::string name = {};

  [[nodiscard]] Index colours() const { return channels - (alpha ? 1 : 0); }
  [[nodiscard]] Index row_bytes() const { return width * channels * element.bytes; }
  [[nodiscard]] Index bytes() const {
    return count_entries({height, width, channels, element.bytes});
  }
};

using Samples = std::vector<unsigned char>;

/// The frames of one file or folder, on one process.
class Decoder {
 public:
  virtual ~Decoder() = default;

  [[nodiscard]] const std::vector<Frame>& frames() const { return frames_; }
  /// Whether the frames are an axis of the array, even if there is only one.
  [[nodiscard]] virtual bool is_stack() const { return frames_.size() > 1; }
  /// How a message names a frame.
  [[nodiscard]] virtual std::string label(std::size_t index) const {
    return "page " + std::to_string(index + 1);
  }
  /// Fills `samples`, which has the frame's size. Frames are asked for in order, once each.
  virtual void decode(std::size_t index, Samples& samples) = 0;
  /// Zero at a frame's gaps: a byte for each pixel or for each sample, or none at all.
  virtual Samples decode_mask(std::size_t /*index*/) { return {}; }
  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

  /// Gives the first frame the file's sidecars, and warns of those that are passed over.
  void take_sidecars(std::vector<Sidecar> sidecars);

 protected:
  /// A band that is data in one frame of a map is so in all.
  void agree_on_alpha();

  std::vector<Frame> frames_;
  std::vector<std::string> warnings_;
};

/// Writes frames on one process, and leaves nothing behind unless committed.
class Encoder {
 public:
  virtual ~Encoder() = default;
  /// All frames have one size and type. Only a map may have a mask, of a byte for each pixel.
  virtual void add(const Frame& frame, const Samples& samples, const Samples& mask) = 0;
  virtual void commit() = 0;
};

/// What a format of images can store.
struct ImageAbilities {
  enum class Stacking {
    none,     ///< one grey or RGB picture
    pages,    ///< any frames; rows x columns x 3 is one RGB picture
    pictures  ///< maps, or grey or RGB frames; a third and last axis always counts frames
  };
  Stacking stacking = Stacking::none;
  Index longest_side = 0;
  bool sixteen_bits = false;
  bool floats = false;
  bool transparency = false;
  bool lossy = false;
  bool opacity = transparency;  ///< whether it takes an alpha channel that is given
  bool maps = false;
};

/// A format that the first process decodes and encodes, a frame at a time.
class ImageFormat : public Format {
 public:
  [[nodiscard]] std::unique_ptr<Reader> open(const Communicator& communicator,
                                             const Location& source,
                                             Transparency transparency) const final;
  void check(const Communicator& communicator, const Location& target,
             const Extents& extents) const final;
  [[nodiscard]] double workspace(const Communicator& communicator,
                                 const Extents& extents) const override;
  void write(const Location& target, const Array& array) const final;
  [[nodiscard]] std::string caveat(const Array& array) const final;

  // None of these is collective.
  [[nodiscard]] virtual ImageAbilities abilities() const = 0;
  [[nodiscard]] virtual std::unique_ptr<Decoder> decoder(
      const std::filesystem::path& path) const = 0;
  /// Throws at once if `path` cannot be written.
  [[nodiscard]] virtual std::unique_ptr<Encoder> encoder(const std::filesystem::path& path,
                                                         const Frame& frame, Index count) const = 0;
};

/// A format with one picture to a file, which is encoded in memory.
class PictureFormat : public ImageFormat {
 public:
  [[nodiscard]] virtual std::string encode(const Frame& frame, const Samples& samples) const = 0;
  [[nodiscard]] std::unique_ptr<Encoder> encoder(const std::filesystem::path& path,
                                                 const Frame& frame, Index count) const final;
};

/// Bytes that this process needs to write a frame of so many samples.
double image_workspace(const Communicator& communicator, Index samples);

/// A decoder that knows of the file's sidecars.
std::unique_ptr<Decoder> open_image(const ImageFormat& format, const std::filesystem::path& path);

/// An encoder that also writes the frame's sidecars.
std::unique_ptr<Encoder> create_image(const ImageFormat& format, const std::filesystem::path& path,
                                      const Frame& frame, Index count);

/// Throws if `bytes` of a file cannot hold `decoded` bytes, at the codec's best compression. This
/// stops a false header before any memory is taken.
void require_plausible(const Frame& frame, double decoded, Index bytes, double best_ratio);

}  // namespace tubal
