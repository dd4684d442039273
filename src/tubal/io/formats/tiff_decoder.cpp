#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <cstring>
#include <nlohmann/json.hpp>

#include "tubal/io/disk.hpp"
#include "tubal/io/formats/tiff_file.hpp"

namespace tubal {
namespace {

constexpr Index most_raw_pages = Index{1} << 22;

/// How one page is stored. Strips count as tiles of the full width.
struct TiffPage {
  Frame frame;
  std::uint64_t offset = 0;
  Index bits = 8;
  Index samples = 1;  // per stored pixel
  Index planes = 1;
  bool inverted = false;
  bool palette = false;
  Index tile_height = 0;
  Index tile_width = 0;
  std::optional<Index> raw_start;

  [[nodiscard]] Index tile_row_bytes() const {
    return divide_up(tile_width * (samples / planes) * bits, 8);
  }
};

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

/// Sample `index` of a row of samples of under 16 bits, packed from the highest bit down.
unsigned packed_sample(const unsigned char* row, Index index, Index bits) {
  unsigned value = 0;
  for (Index bit = index * bits; bit < (index + 1) * bits; ++bit) {
    value = 2 * value + (row[bit / 8] >> (7 - bit % 8) & 1);
  }
  return value;
}

/// How many pages the description of ImageJ or of tifffile says that there are; 0 if it does not.
Index promised_pages(const std::string& description, const Frame& frame) {
  const std::size_t images = description.find("\nimages=");
  if (description.starts_with("ImageJ=") && images != std::string::npos)
    return std::strtoll(&description[images + 8], nullptr, 10);
  const auto json =
      nlohmann::json::parse(description.starts_with('{') ? description : "", nullptr, false);
  if (!json.is_object() || !json.contains("truncated") || !json.contains("shape")) return 0;
  Extents shape;
  for (const auto& length : json["shape"])
    shape.push_back(length.is_number_integer() ? length.get<Index>() : 0);
  return count_entries(shape) / (frame.height * frame.width * frame.channels);
}

class TiffDecoder : public Decoder {
 public:
  explicit TiffDecoder(const std::filesystem::path& path)
      : raw_(path), size_(raw_.size()), file_(path, "rm") {
    const char* text = file_.field<const char*>(TIFFTAG_IMAGEDESCRIPTION, "");
    from_imagej_ = std::string_view(text).starts_with("ImageJ=");
    const std::string description = text;
    for (bool more = true; more;) {
      if ((file_.field<std::uint32_t>(TIFFTAG_SUBFILETYPE, 0) & FILETYPE_REDUCEDIMAGE) == 0) {
        frames_.push_back(pages_.emplace_back(describe_page()).frame);
      }
      more = TIFFLastDirectory(file_.get()) == 0;
      TiffFile::run([&] { return !more || TIFFReadDirectory(file_.get()) != 0; });
    }
    if (pages_.empty()) throw InputError("it holds only thumbnails");
    // A map's tags are on its first page, and hold for all.
    for (Frame& frame : frames_) frame.no_data = frames_[0].no_data;
    const Index promised = promised_pages(description, pages_[0].frame);
    if (promised > std::ssize(pages_)) add_pages_without_directories(promised);
  }

  void decode(std::size_t index, Samples& samples) override {
    if (index >= pages_.size()) return read_raw_page(static_cast<Index>(index), samples);
    const TiffPage& page = pages_[index];
    TIFF* tiff = file_.get();
    TiffFile::run([&] {
      if (TIFFSetSubDirectory(tiff, page.offset) == 0) return false;
      if (is_jpeg()) TIFFSetField(tiff, TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
      return true;
    });
    if (page.palette) load_palette(page.bits);
    Samples tile(page.tile_height * page.tile_row_bytes());
    const auto read = TIFFIsTiled(tiff) != 0 ? TIFFReadEncodedTile : TIFFReadEncodedStrip;
    std::uint32_t number = 0;
    for (Index plane = 0; plane < page.planes; ++plane) {
      for (Index top = 0; top < page.frame.height; top += page.tile_height) {
        for (Index left = 0; left < page.frame.width; left += page.tile_width) {
          const Index rows = std::min(page.tile_height, page.frame.height - top);
          TiffFile::run([&] {
            return read(tiff, number++, tile.data(), std::ssize(tile)) >=
                   rows * page.tile_row_bytes();
          });
          for (Index y = 0; y < rows; ++y) {
            const Index first = ((top + y) * page.frame.width + left) * page.frame.channels + plane;
            unpack_row(page, &tile[y * page.tile_row_bytes()],
                       std::min(page.tile_width, page.frame.width - left),
                       &samples[first * page.frame.element.bytes]);
          }
        }
      }
    }
  }

 private:
  /// ImageJ and tifffile give a large stack one directory, and lay its pages end to end.
  void add_pages_without_directories(Index count) {
    const TiffPage& page = pages_[0];
    if (pages_.size() > 1 || !page.raw_start) {
      throw InputError(fmt::format("its header lists {} images, but it has {} TIFF pages", count,
                                   pages_.size()));
    }
    require_length(size_, *page.raw_start + count_entries({count, page.frame.bytes()}));
    if (count > most_raw_pages)
      throw InputError(fmt::format("it passes the limit of {} pages", most_raw_pages));
    Frame later = page.frame;
    later.map_tags.clear();
    frames_.resize(count, later);
  }

  void read_raw_page(Index index, Samples& samples) const {
    const Index size = std::ssize(samples);
    std::ranges::copy(raw_.read(pages_[0].raw_start.value_or(0) + index * size, size),
                      samples.begin());
    const Index bytes = frames_[0].element.bytes;
    for (Index at = 0; TIFFIsByteSwapped(file_.get()) != 0 && at < size; at += bytes)
      std::reverse(samples.begin() + at, samples.begin() + at + bytes);
  }

  /// Where the page's samples lie, if they are stored just as they are read.
  [[nodiscard]] std::optional<Index> raw_start_of(const TiffPage& page) const {
    TIFF* tiff = file_.get();
    if (short_field(TIFFTAG_COMPRESSION, 1) != COMPRESSION_NONE || TIFFIsTiled(tiff) != 0 ||
        page.planes > 1 || page.bits % 8 != 0 || page.inverted || page.palette)
      return std::nullopt;
    return static_cast<Index>(TIFFGetStrileOffset(tiff, 0));
  }

  [[nodiscard]] int short_field(ttag_t tag, std::uint16_t otherwise) const {
    return file_.field(tag, otherwise);
  }
  [[nodiscard]] Index long_field(ttag_t tag, std::uint32_t otherwise) const {
    return file_.field(tag, otherwise);
  }
  [[nodiscard]] bool is_jpeg() const {
    return short_field(TIFFTAG_COMPRESSION, 1) == COMPRESSION_JPEG;
  }

  [[nodiscard]] TiffPage describe_page() const {
    TiffPage page;
    Frame& frame = page.frame;
    page.offset = TIFFCurrentDirOffset(file_.get());
    page.bits = short_field(TIFFTAG_BITSPERSAMPLE, 1);
    page.samples = frame.channels = short_field(TIFFTAG_SAMPLESPERPIXEL, 1);
    if (short_field(TIFFTAG_PLANARCONFIG, 1) == PLANARCONFIG_SEPARATE) page.planes = page.samples;
    frame.height = long_field(TIFFTAG_IMAGELENGTH, 0);
    frame.width = long_field(TIFFTAG_IMAGEWIDTH, 0);
    frame.element = tiff_element(short_field(TIFFTAG_SAMPLEFORMAT, 1), page.bits);
    frame.orientation = short_field(TIFFTAG_ORIENTATION, 1);
    if (long_field(TIFFTAG_IMAGEDEPTH, 1) > 1)
      throw InputError("TIFF volumes in one page are not supported");
    const bool tiled = TIFFIsTiled(file_.get()) != 0;
    page.tile_width = tiled ? long_field(TIFFTAG_TILEWIDTH, 0) : frame.width;
    page.tile_height = tiled ? long_field(TIFFTAG_TILELENGTH, 0)
                             : std::min(frame.height, long_field(TIFFTAG_ROWSPERSTRIP, 0xffffffff));
    read_map_tags(file_, frame);
    describe_colour(page);
    check_storage(page);
    page.raw_start = raw_start_of(page);
    return page;
  }

  void describe_colour(TiffPage& page) const {
    Frame& frame = page.frame;
    std::uint16_t extras = 0;
    const std::uint16_t* meanings = nullptr;
    TIFFGetField(file_.get(), TIFFTAG_EXTRASAMPLES, &extras, &meanings);
    frame.alpha =
        extras > 0 && extras < page.samples && meanings[extras - 1] != EXTRASAMPLE_UNSPECIFIED;
    const int colour = short_field(TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
    const bool plain = frame.element.kind == Element::Kind::natural && page.samples == 1;
    // To ImageJ and in maps, palettes and inversion are ways of showing the measured values.
    const bool is_shown = !from_imagej_ && frame.map_tags.empty();
    page.inverted = colour == PHOTOMETRIC_MINISWHITE && is_shown && plain && page.bits <= 16;
    page.palette = colour == PHOTOMETRIC_PALETTE && is_shown;
    frame.inks = colour == PHOTOMETRIC_SEPARATED;
    if (page.palette) frame.channels = 3;
    const bool supported = page.palette ? plain && page.bits <= 8
                           : frame.inks
                               ? page.samples == 4 && page.bits == 8 && !frame.alpha
                               : colour <= PHOTOMETRIC_PALETTE ||
                                     (colour == PHOTOMETRIC_YCBCR && is_jpeg() && page.planes == 1);
    if (supported) return;
    throw InputError(
        fmt::format("the TIFF colour space {} with {} samples of {} bits is not supported", colour,
                    page.samples, page.bits));
  }

  void check_storage(const TiffPage& page) const {
    const Frame& frame = page.frame;
    const Index tile =
        count_entries({page.tile_height, page.tile_width, page.samples, frame.element.bytes});
    if (tile == 0 || tile > std::max(2 * frame.bytes(), Index{1} << 28)) {
      throw InputError("the size of its TIFF tiles is wrong");
    }
    TIFF* tiff = file_.get();
    const std::uint32_t count =
        TIFFIsTiled(tiff) != 0 ? TIFFNumberOfTiles(tiff) : TIFFNumberOfStrips(tiff);
    const auto bounded = [](std::uint64_t bytes) {
      return static_cast<Index>(std::min(bytes, std::uint64_t{1} << 60U));
    };
    for (std::uint32_t part = 0; part < count; ++part) {
      const Index start = bounded(TIFFGetStrileOffset(tiff, part));
      if (start == 0) throw InputError("a strip or tile of the TIFF file is missing");
      require_length(size_, start + bounded(TIFFGetStrileByteCount(tiff, part)));
    }
    const double ratio = best_tiff_ratio(short_field(TIFFTAG_COMPRESSION, 1));
    const auto stored = static_cast<double>(frame.height * frame.width * page.samples);
    if (ratio > 0)
      require_plausible(frame, stored * static_cast<double>(page.bits) / 8, size_, ratio);
  }

  void load_palette(Index bits) {
    const std::uint16_t* red = nullptr;
    const std::uint16_t* green = nullptr;
    const std::uint16_t* blue = nullptr;
    TiffFile::run(
        [&] { return TIFFGetField(file_.get(), TIFFTAG_COLORMAP, &red, &green, &blue) != 0; });
    palette_.clear();
    for (Index i = 0; i < Index{1} << bits; ++i)
      palette_.insert(palette_.end(), {red[i], green[i], blue[i]});
    // The standard asks for 16 bits, but some writers store 8.
    if (*std::max_element(palette_.begin(), palette_.end()) < 256) return;
    for (std::uint16_t& level : palette_) level /= 256;
  }

  void unpack_row(const TiffPage& page, const unsigned char* row, Index pixels,
                  unsigned char* out) const {
    const Index size = page.frame.element.bytes;
    const Index count = pixels * page.samples / page.planes;
    const bool verbatim = page.bits % 8 == 0 && !page.inverted && !page.palette;
    if (verbatim && page.planes == 1) return void(std::memcpy(out, row, count * size));
    for (Index i = 0; i < count; ++i) {
      unsigned char* sample = out + i * page.planes * size;
      if (verbatim) {
        std::memcpy(sample, row + i * size, size);
        continue;
      }
      const unsigned top = (1U << page.bits) - 1;
      std::uint16_t value = 0;
      if (page.bits == 16) std::memcpy(&value, row + 2 * i, 2);
      if (page.bits < 16) value = packed_sample(row, i, page.bits);
      if (page.inverted) value = top - value;
      if (page.palette) {
        std::copy_n(&palette_[Index{3} * value], 3, out + 3 * i);
      } else if (size == 1) {
        *sample = (value * 255U + top / 2) / top;
      } else {
        std::memcpy(sample, &value, 2);
      }
    }
  }

  InputFile raw_;
  Index size_;
  TiffFile file_;
  bool from_imagej_ = false;
  std::vector<TiffPage> pages_;
  std::vector<std::uint16_t> palette_;
};

}  // namespace

std::unique_ptr<Decoder> make_tiff_decoder(const std::filesystem::path& path) {
  return std::make_unique<TiffDecoder>(path);
}

}  // namespace tubal
