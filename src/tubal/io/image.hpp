#pragma once

#include <memory>
#include <string>
#include <vector>

#include "tubal/io/element.hpp"
#include "tubal/io/format.hpp"
#include "tubal/io/packing.hpp"

namespace tubal {

/// A TIFF tag as it is stored.
struct StoredTag {
  int number;
  int type;
  Index count;
  std::string bytes;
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
  /// The stored number that marks a gap.
  std::optional<double> no_data = {};
  /// Where on Earth it lies, and that marker.
  std::vector<StoredTag> map_tags = {};

  [[nodiscard]] Packing packing() const;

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

 protected:
  std::vector<Frame> frames_;
};

/// Writes frames on one process, and leaves nothing behind unless committed.
class Encoder {
 public:
  virtual ~Encoder() = default;
  virtual void add(const Samples& samples) = 0;
  virtual void commit() = 0;
};

/// What a format of images can store.
struct ImageAbilities {
  enum class Stacking {
    none,     ///< one grey or RGB picture
    pages,    ///< any frames; rows x columns x 3 is one RGB picture
    pictures  ///< grey or RGB frames; a third and last axis always counts frames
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

/// Throws if `bytes` of a file cannot hold `decoded` bytes, at the codec's best compression. This
/// stops a false header before any memory is taken.
void require_plausible(const Frame& frame, double decoded, Index bytes, double best_ratio);

}  // namespace tubal
