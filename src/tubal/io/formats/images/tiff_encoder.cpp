#include <cstdint>
#include <optional>
#include <vector>

#include "tubal/io/base/disk.hpp"
#include "tubal/io/formats/images/tiff_file.hpp"

namespace tubal {
namespace {

/// At most, with its tags and a mask.
Index tiff_page_bytes(const Frame& frame) {
  Index bytes = frame.bytes() + 16 * frame.channels + 512;
  if (!frame.map) return bytes;
  for (const StoredTag& tag : frame.map->tags) bytes += std::ssize(tag.bytes) + 16;
  for (const StoredTag& tag : frame.map->captions) bytes += std::ssize(tag.bytes) + 16;
  return bytes + frame.height * divide_up(frame.width, 8) + 2048;
}

class TiffEncoder : public Encoder {
 public:
  TiffEncoder(const std::filesystem::path& path, const Frame& frame, Index count)
      : left_(count), bytes_(count * tiff_page_bytes(frame)), aside_(path, bytes_) {}

  void add(const Frame& frame, const Samples& samples, const Samples& mask) override {
    if (!file_) file_.emplace(aside_.descriptor(), bytes_ < Index{1} << 32 ? "w" : "w8");
    TiffFile::run([&] {
      return describe_samples(frame) && describe_colours(frame) &&
             (!frame.map || (write_map_tags(*file_, frame.map->tags) &&
                             write_map_tags(*file_, frame.map->captions))) &&
             write_page(frame, samples) && (mask.empty() || write_mask(frame, mask));
    });
    if (--left_ > 0) return;
    TiffFile::run([&] { return TIFFFlush(file_->get()) != 0; });
    file_.reset();
    aside_.finish();
  }

  void commit() override { aside_.commit(); }

 private:
  bool set(ttag_t tag, Index value) {
    return TIFFSetField(file_->get(), tag, static_cast<std::uint32_t>(value)) != 0;
  }

  bool describe_samples(const Frame& frame) {
    const Element::Kind kind = frame.element.kind;
    return set(TIFFTAG_SAMPLESPERPIXEL, frame.channels) &&
           set(TIFFTAG_BITSPERSAMPLE, 8 * frame.element.bytes) &&
           set(TIFFTAG_SAMPLEFORMAT, kind == Element::Kind::real      ? SAMPLEFORMAT_IEEEFP
                                     : kind == Element::Kind::integer ? SAMPLEFORMAT_INT
                                                                      : SAMPLEFORMAT_UINT);
  }

  bool describe_colours(const Frame& frame) {
    TIFF* tiff = file_->get();
    if (frame.map && !frame.map->palette.empty()) {
      const std::uint16_t* reds = frame.map->palette.data();
      return set(TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_PALETTE) &&
             TIFFSetField(tiff, TIFFTAG_COLORMAP, reds, reds + 256, reds + 512) != 0;
    }
    const bool is_rgb = frame.map ? frame.map->is_colour : frame.colours() == 3;
    std::vector<std::uint16_t> extra(frame.channels - (is_rgb ? 3 : 1), EXTRASAMPLE_UNSPECIFIED);
    if (frame.alpha)
      extra.back() = frame.map && frame.map->is_premultiplied ? EXTRASAMPLE_ASSOCALPHA
                                                              : EXTRASAMPLE_UNASSALPHA;
    const int grey =
        frame.map && frame.map->is_inverted ? PHOTOMETRIC_MINISWHITE : PHOTOMETRIC_MINISBLACK;
    return set(TIFFTAG_PHOTOMETRIC, is_rgb ? PHOTOMETRIC_RGB : grey) &&
           (extra.empty() || TIFFSetField(tiff, TIFFTAG_EXTRASAMPLES,
                                          static_cast<int>(extra.size()), extra.data()) != 0);
  }

  bool write_page(const Frame& frame, const Samples& samples) {
    auto* pixels = const_cast<unsigned char*>(samples.data());  // unchanged in native byte order
    return set(TIFFTAG_IMAGELENGTH, frame.height) && set(TIFFTAG_IMAGEWIDTH, frame.width) &&
           set(TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG) &&
           set(TIFFTAG_ROWSPERSTRIP, frame.height) &&
           TIFFWriteEncodedStrip(file_->get(), 0, pixels, std::ssize(samples)) ==
               std::ssize(samples) &&
           TIFFWriteDirectory(file_->get()) != 0;
  }

  bool write_mask(const Frame& frame, const Samples& mask) {
    const Index row = divide_up(frame.width, 8);
    Samples bits(frame.height * row);
    for (Index y = 0; y < frame.height; ++y) {
      for (Index x = 0; x < frame.width; ++x)
        bits[y * row + x / 8] |= mask[y * frame.width + x] != 0 ? 0x80 >> x % 8 : 0;
    }
    return set(TIFFTAG_SUBFILETYPE, FILETYPE_MASK) && set(TIFFTAG_SAMPLESPERPIXEL, 1) &&
           set(TIFFTAG_BITSPERSAMPLE, 1) && set(TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MASK) &&
           write_page(frame, bits);
  }

  Index left_;  // pages to come
  Index bytes_;
  AsideFile aside_;
  std::optional<TiffFile> file_;
};

}  // namespace

std::unique_ptr<Encoder> make_tiff_encoder(const std::filesystem::path& path, const Frame& frame,
                                           Index count) {
  return std::make_unique<TiffEncoder>(path, frame, count);
}

}  // namespace tubal
