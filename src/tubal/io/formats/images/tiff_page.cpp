// Reading a page's tags.
#include "tubal/io/formats/images/tiff_page.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>

#include "tubal/io/base/disk.hpp"

namespace tubal {
namespace {

Element tiff_element(int format, Index bits) {
  if (format == SAMPLEFORMAT_COMPLEXINT || format == SAMPLEFORMAT_COMPLEXIEEEFP) {
    throw InputError("it holds complex numbers; only real arrays are read");
  }
  const Element element{format == SAMPLEFORMAT_IEEEFP ? Element::Kind::real
                        : format == SAMPLEFORMAT_INT  ? Element::Kind::integer
                                                      : Element::Kind::natural,
                        divide_up(bits, 8)};
  const bool packed = bits < 16 && element.kind == Element::Kind::natural;
  if (element.is_supported() && bits <= 64 && (bits % 8 == 0 || packed)) return element;
  throw InputError(
      fmt::format("TIFF samples of {} bits in format {} are not supported", bits, format));
}

/// Decoded bytes per stored byte, at best; 0 where there is no useful bound.
double best_tiff_ratio(int compression) {
  if (compression == COMPRESSION_NONE) return 1;
  if (compression == COMPRESSION_PACKBITS) return 128;
  const bool dictionary = compression == COMPRESSION_LZW || compression == COMPRESSION_DEFLATE ||
                          compression == COMPRESSION_ADOBE_DEFLATE;
  return dictionary ? 4096 : 0;
}

int short_field(const TiffFile& file, ttag_t tag, std::uint16_t otherwise) {
  return file.field(tag, otherwise);
}
Index long_field(const TiffFile& file, ttag_t tag, std::uint32_t otherwise) {
  return file.field(tag, otherwise);
}

/// Padded to the 256 colours of a byte.
std::vector<std::uint16_t> palette_of_map(const TiffFile& file, Index bits) {
  std::array<const std::uint16_t*, 3> levels{};
  if (bits > 8 ||
      TIFFGetField(file.get(), TIFFTAG_COLORMAP, levels.data(), &levels[1], &levels[2]) == 0)
    return {};
  std::vector<std::uint16_t> palette(levels.size() * 256);
  for (std::size_t colour = 0; colour < levels.size(); ++colour)
    std::copy_n(levels[colour], 1 << bits, &palette[256 * colour]);
  return palette;
}

void describe_tiff_colour(const TiffFile& file, TiffPage& page, TiffContent content) {
  Frame& frame = page.frame;
  std::uint16_t extras = 0;
  const std::uint16_t* meanings = nullptr;
  TIFFGetField(file.get(), TIFFTAG_EXTRASAMPLES, &extras, &meanings);
  frame.alpha =
      extras > 0 && extras < page.samples && meanings[extras - 1] != EXTRASAMPLE_UNSPECIFIED;
  page.is_premultiplied = frame.alpha && meanings[extras - 1] == EXTRASAMPLE_ASSOCALPHA;
  page.has_inner_alpha =
      extras > 1 && std::any_of(meanings, meanings + extras - 1,
                                [](int meaning) { return meaning != EXTRASAMPLE_UNSPECIFIED; });
  const int colour = short_field(file, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
  const bool plain = frame.element.kind == Element::Kind::natural && page.samples == 1;
  // To ImageJ and in maps, palettes and inversion are ways of showing the measured values.
  const bool is_shown = content != TiffContent::imagej && !frame.map;
  page.inverted = colour == PHOTOMETRIC_MINISWHITE && is_shown && plain && page.bits <= 16;
  page.palette = colour == PHOTOMETRIC_PALETTE && is_shown;
  frame.inks = colour == PHOTOMETRIC_SEPARATED;
  if (page.palette) frame.channels = 3;
  if (frame.map) {
    frame.map->is_colour =
        (colour == PHOTOMETRIC_RGB || colour == PHOTOMETRIC_YCBCR) && frame.colours() >= 3;
    frame.map->is_inverted = colour == PHOTOMETRIC_MINISWHITE;
    frame.map->is_premultiplied = page.is_premultiplied;
    frame.map->bits = page.bits;
    frame.map->captions = read_captions(file);
    if (colour == PHOTOMETRIC_PALETTE && plain)
      frame.map->palette = palette_of_map(file, page.bits);
  }
  const bool is_jpeg = short_field(file, TIFFTAG_COMPRESSION, 1) == COMPRESSION_JPEG;
  const bool supported = page.palette ? plain && page.bits <= 8
                         : frame.inks
                             ? page.samples == 4 && page.bits == 8 && !frame.alpha
                             : colour <= PHOTOMETRIC_MASK ||
                                   (colour == PHOTOMETRIC_YCBCR && is_jpeg && page.planes == 1);
  if (supported) return;
  throw InputError(
      fmt::format("the TIFF colour space {} with {} samples of {} bits is not supported", colour,
                  page.samples, page.bits));
}

void check_tiff_storage(const TiffFile& file, TiffPage& page, Index file_size) {
  const Frame& frame = page.frame;
  const Index tile =
      count_entries({page.tile_height, page.tile_width, page.samples, frame.element.bytes});
  if (tile == 0 || tile > std::max(2 * frame.bytes(), Index{1} << 28)) {
    throw InputError("the size of its TIFF tiles is wrong");
  }
  TIFF* tiff = file.get();
  const std::uint32_t count =
      TIFFIsTiled(tiff) != 0 ? TIFFNumberOfTiles(tiff) : TIFFNumberOfStrips(tiff);
  // Even a tile that is left out has its place in the lists.
  require_length(file_size, count);
  const auto bounded = [](std::uint64_t bytes) {
    return static_cast<Index>(std::min(bytes, std::uint64_t{1} << 60U));
  };
  for (std::uint32_t part = 0; part < count; ++part) {
    const Index start = bounded(TIFFGetStrileOffset(tiff, part));
    if (start == 0 && !frame.map) throw InputError("a strip or tile of the TIFF file is missing");
    page.is_sparse = page.is_sparse || start == 0;
    if (start > 0) require_length(file_size, start + bounded(TIFFGetStrileByteCount(tiff, part)));
  }
  const double ratio = best_tiff_ratio(short_field(file, TIFFTAG_COMPRESSION, 1));
  const auto stored = static_cast<double>(frame.height * frame.width * page.samples);
  if (ratio > 0 && !page.is_sparse)
    require_plausible(frame, stored * static_cast<double>(page.bits) / 8, file_size, ratio);
}

}  // namespace

TiffPage describe_tiff_page(const TiffFile& file, Index file_size, TiffContent content) {
  TiffPage page;
  Frame& frame = page.frame;
  page.offset = TIFFCurrentDirOffset(file.get());
  page.bits = short_field(file, TIFFTAG_BITSPERSAMPLE, 1);
  page.samples = frame.channels = short_field(file, TIFFTAG_SAMPLESPERPIXEL, 1);
  if (short_field(file, TIFFTAG_PLANARCONFIG, 1) == PLANARCONFIG_SEPARATE)
    page.planes = page.samples;
  frame.height = long_field(file, TIFFTAG_IMAGELENGTH, 0);
  frame.width = long_field(file, TIFFTAG_IMAGEWIDTH, 0);
  frame.element = tiff_element(short_field(file, TIFFTAG_SAMPLEFORMAT, 1), page.bits);
  frame.orientation = short_field(file, TIFFTAG_ORIENTATION, 1);
  if (long_field(file, TIFFTAG_IMAGEDEPTH, 1) > 1)
    throw InputError("TIFF volumes in one page are not supported");
  const bool tiled = TIFFIsTiled(file.get()) != 0;
  page.tile_width = tiled ? long_field(file, TIFFTAG_TILEWIDTH, 0) : frame.width;
  page.tile_height =
      tiled ? long_field(file, TIFFTAG_TILELENGTH, 0)
            : std::min(frame.height, long_field(file, TIFFTAG_ROWSPERSTRIP, 0xffffffff));
  std::vector<StoredTag> tags = read_map_tags(file);
  if (content == TiffContent::map || !tags.empty()) frame.map.emplace().tags = std::move(tags);
  describe_tiff_colour(file, page, content);
  check_tiff_storage(file, page, file_size);
  if (short_field(file, TIFFTAG_COMPRESSION, 1) == COMPRESSION_NONE && !tiled && page.planes == 1 &&
      page.bits % 8 == 0 && !page.inverted && !page.palette && !page.is_sparse)
    page.raw_start = static_cast<Index>(TIFFGetStrileOffset(file.get(), 0));
  return page;
}

}  // namespace tubal
