// Decoding a page's samples.
#include <algorithm>
#include <cmath>
#include <cstring>
#include <vector>

#include "tubal/io/formats/images/tiff_page.hpp"

namespace tubal {
namespace {

// A lead of so many pixels settles whether a band is graded. Opaque ones must lead by more, since
// a band of data may start with saturated cloud.
constexpr Index decisive_graded = Index{1} << 20;
constexpr Index decisive_opaque = Index{1} << 22;

/// Sample `index` of a row of samples of under 16 bits, packed from the highest bit down.
unsigned packed_sample(const unsigned char* row, Index index, Index bits) {
  unsigned value = 0;
  for (Index bit = index * bits; bit < (index + 1) * bits; ++bit) {
    value = 2 * value + (row[bit / 8] >> (7 - bit % 8) & 1);
  }
  return value;
}

class TiffTiles {
 public:
  TiffTiles(const TiffFile& file, const TiffPage& page)
      : tiff_(file.get()), page_(page), tile_(page.tile_height * page.tile_row_bytes()) {
    TiffFile::run([&] {
      if (TIFFSetSubDirectory(tiff_, page.offset) == 0) return false;
      if (file.field<std::uint16_t>(TIFFTAG_COMPRESSION, 1) == COMPRESSION_JPEG)
        TIFFSetField(tiff_, TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
      return true;
    });
    if (page.palette) load_palette();
  }

  /// Calls visit(top, left, rows, columns) for the tiles of a plane, while it returns true.
  void for_each(Index plane, FunctionRef<bool(Index, Index, Index, Index)> visit) {
    const Frame& frame = page_.frame;
    const auto read = TIFFIsTiled(tiff_) != 0 ? TIFFReadEncodedTile : TIFFReadEncodedStrip;
    auto number = static_cast<std::uint32_t>(plane * divide_up(frame.height, page_.tile_height) *
                                             divide_up(frame.width, page_.tile_width));
    plane_ = plane;
    for (Index top = 0; top < frame.height; top += page_.tile_height) {
      for (Index left = 0; left < frame.width; left += page_.tile_width, ++number) {
        const Index rows = std::min(page_.tile_height, frame.height - top);
        is_missing_ = TIFFGetStrileOffset(tiff_, number) == 0;
        TiffFile::run([&] {
          return is_missing_ || read(tiff_, number, tile_.data(), std::ssize(tile_)) >=
                                    rows * page_.tile_row_bytes();
        });
        if (!visit(top, left, rows, std::min(page_.tile_width, frame.width - left))) return;
      }
    }
  }

  /// Puts a row of the present tile into its channels of the pixels at `out`.
  void unpack_row(Index y, Index pixels, unsigned char* out) const {
    const Index size = page_.frame.element.bytes;
    const Index count = pixels * page_.samples / page_.planes;
    const unsigned char* row = &tile_[y * page_.tile_row_bytes()];
    const bool verbatim = page_.bits % 8 == 0 && !page_.inverted && !page_.palette;
    if (verbatim && page_.planes == 1 && !is_missing_)
      return void(std::memcpy(out, row, count * size));
    for (Index i = 0; i < count; ++i) {
      const Index at = i * page_.planes + plane_;
      if (is_missing_) {
        put_no_data(at % page_.samples, out + at * size);
      } else if (verbatim) {
        std::memcpy(out + at * size, row + i * size, size);
      } else {
        convert_sample(row, i, out + at * (page_.palette ? 3 : size));
      }
    }
  }

 private:
  void load_palette() {
    const std::uint16_t* red = nullptr;
    const std::uint16_t* green = nullptr;
    const std::uint16_t* blue = nullptr;
    TiffFile::run([&] { return TIFFGetField(tiff_, TIFFTAG_COLORMAP, &red, &green, &blue) != 0; });
    for (Index i = 0; i < Index{1} << page_.bits; ++i)
      palette_.insert(palette_.end(), {red[i], green[i], blue[i]});
    // The standard asks for 16 bits, but some writers store 8.
    if (std::ranges::max(palette_) < 256) return;
    for (std::uint16_t& level : palette_) level /= 256;
  }

  void put_no_data(Index channel, unsigned char* sample) const {
    const Frame& frame = page_.frame;
    const std::vector<Packing>& bands = frame.map.value().bands;
    std::fill_n(sample, frame.element.bytes, 0);
    if (bands.empty() || bands[channel].markers.empty() || channel == frame.colours()) return;
    if (frame.element.kind == Element::Kind::real && frame.element.bytes == 2) {
      std::fill_n(sample, 2, 0xff);  // NaN
    } else {
      const double marker = bands[channel].pack(std::nan(""));
      from_doubles(frame.element, {&marker, 1}, sample);
    }
  }

  void convert_sample(const unsigned char* row, Index index, unsigned char* sample) const {
    const unsigned top = (1U << page_.bits) - 1;
    std::uint16_t value = 0;
    if (page_.bits == 16) std::memcpy(&value, row + 2 * index, 2);
    if (page_.bits < 16) value = packed_sample(row, index, page_.bits);
    if (page_.inverted) value = top - value;
    if (page_.palette) {
      std::copy_n(&palette_[Index{3} * value], 3, sample);
    } else if (page_.frame.element.bytes == 1) {
      // A picture's few bits are shades, and a map's are measured values.
      *sample = page_.frame.map ? value : (value * 255U + top / 2) / top;
    } else {
      std::memcpy(sample, &value, 2);
    }
  }

  TIFF* tiff_;
  const TiffPage& page_;
  Samples tile_;
  Index plane_ = 0;
  bool is_missing_ = false;
  std::vector<std::uint16_t> palette_;
};

}  // namespace

void decode_tiff_page(const TiffFile& file, const TiffPage& page, Samples& samples) {
  const Frame& frame = page.frame;
  TiffTiles tiles(file, page);
  for (Index plane = 0; plane < page.planes; ++plane) {
    tiles.for_each(plane, [&](Index top, Index left, Index rows, Index columns) {
      for (Index y = 0; y < rows; ++y) {
        const Index first = ((top + y) * frame.width + left) * frame.channels;
        tiles.unpack_row(y, columns, &samples[first * frame.element.bytes]);
      }
      return true;
    });
  }
}

bool has_graded_alpha(const TiffFile& file, const TiffPage& page) {
  const Frame& frame = page.frame;
  const double top = std::ldexp(frame.element.kind == Element::Kind::integer ? 0.5 : 1.0,
                                static_cast<int>(page.bits)) -
                     1;
  TiffTiles tiles(file, page);
  Samples row(page.tile_width * frame.channels * frame.element.bytes);
  std::vector<double> values(page.tile_width * frame.channels);
  Index lead = 0;
  tiles.for_each(page.planes - 1, [&](Index /*top*/, Index /*left*/, Index rows, Index columns) {
    for (Index y = 0; y < rows; ++y) {
      tiles.unpack_row(y, columns, row.data());
      to_doubles(frame.element, row.data(), values);
      for (Index x = 1; x <= columns; ++x) {
        const double alpha = values[x * frame.channels - 1];
        lead += alpha == 0 ? 0 : alpha == top || alpha == 255 ? -1 : 1;
      }
    }
    return lead < decisive_graded && -lead < decisive_opaque;
  });
  return lead > 0;
}

}  // namespace tubal
