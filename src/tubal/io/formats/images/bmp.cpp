#include <fmt/format.h>
#include <stb_image.h>
#include <stb_image_write.h>

#include <algorithm>
#include <cstdlib>

#include "tubal/io/base/disk.hpp"
#include "tubal/io/image.hpp"

namespace tubal {
namespace {

/// stb counts bytes in an int.
void require_bmp_size(Index bytes) {
  if (bytes >= Index{1} << 31) throw InputError("a BMP image must be smaller than 2 GiB");
}

class BmpDecoder : public Decoder {
 public:
  explicit BmpDecoder(const std::filesystem::path& path) : bytes_(InputFile(path).read_all()) {
    const bool os2 = field(14, 4) == 12;
    const Index bits = field(os2 ? 24 : 28, 2);
    if (!os2 && (field(30, 4) == 1 || field(30, 4) == 2)) {
      throw InputError("run-length encoded BMP is not supported; save it as PNG");
    }
    if (os2 && bits <= 8)
      throw InputError("OS/2 BMP with a palette is not supported; save it as PNG");
    require_bmp_size(std::ssize(bytes_));
    if (bits > 8) close_gap(14 + field(14, 4) + (field(14, 4) == 40 && field(30, 4) == 3 ? 12 : 0));
    int width = 0;
    int height = 0;
    int channels = 0;
    if (stbi_info_from_memory(data(), size(), &width, &height, &channels) == 0) fail();
    Frame& frame = frames_.emplace_back(Frame{.height = std::abs(Index{height}),
                                              .width = width,
                                              .channels = channels,
                                              .alpha = channels == 4});
    require_bmp_size(frame.bytes());
    // stb reads zeros past the end of a file.
    const Index pixels = field(10, 4);
    const Index row = round_up(frame.width * bits, 32) / 8;
    require_length(size(), pixels + row * (frame.height - 1) + divide_up(frame.width * bits, 8));
    if (bits <= 8) {
      const Index palette = 14 + field(14, 4);
      const Index colours = std::min((pixels - palette) / 4, Index{1} << bits);
      require_colours(bits, colours, row);
      if (is_grey(palette, colours)) frame.channels = 1;
    } else if (bits == 32 && (os2 || field(30, 4) == 0) && field(14, 4) <= 40) {
      frame.channels = 3;  // the fourth byte is padding
      frame.alpha = false;
    }
  }

  void decode(std::size_t /*index*/, Samples& samples) override {
    const Frame& frame = frames_[0];
    int width = 0;
    int height = 0;
    const std::unique_ptr<stbi_uc, void (*)(void*)> pixels(
        stbi_load_from_memory(data(), size(), &width, &height, nullptr,
                              static_cast<int>(frame.channels)),
        stbi_image_free);
    if (pixels == nullptr || width != frame.width || height != frame.height) fail();
    std::copy_n(pixels.get(), samples.size(), samples.begin());
  }

 private:
  [[nodiscard]] const stbi_uc* data() const {
    return reinterpret_cast<const stbi_uc*>(bytes_.data());
  }
  [[nodiscard]] int size() const { return static_cast<int>(bytes_.size()); }
  [[nodiscard]] Index field(Index offset, Index count) const {
    return static_cast<Index>(unsigned_at(bytes_, offset, count));
  }

  /// stb mishandles a gap, such as an unused palette, between the headers and true-colour pixels.
  void close_gap(Index headers) {
    const Index pixels = field(10, 4);
    require_length(size(), pixels);
    if (pixels <= headers) return;
    bytes_.erase(headers, pixels - headers);
    bytes_.replace(10, 4, {static_cast<char>(headers), 0, 0, 0});
  }

  /// stb gives an undefined colour to a pixel that points past the palette.
  void require_colours(Index bits, Index colours, Index row) const {
    if (colours == Index{1} << bits) return;
    for (Index y = 0; y < frames_[0].height; ++y) {
      const Index start = field(10, 4) + y * row;
      for (Index bit = 0; bit < frames_[0].width * bits; bit += bits) {
        const Index before = (field(start + bit / 8, 1) << bit % 8) % 256;
        if (before >> (8 - bits) >= colours)
          throw InputError("a pixel lies outside the BMP palette");
      }
    }
  }

  [[nodiscard]] bool is_grey(Index palette, Index colours) const {
    for (Index at = palette; at < palette + 4 * colours; at += 4) {
      if (field(at, 3) != field(at, 1) * 0x010101) return false;
    }
    return true;
  }

  [[noreturn]] static void fail() {
    const char* reason = stbi_failure_reason();
    throw InputError(
        fmt::format("cannot decode the BMP file: {}", reason != nullptr ? reason : "damaged"));
  }

  std::string bytes_;
};

class BmpFormat : public PictureFormat {
 public:
  [[nodiscard]] std::string library() const override { return "stb"; }

  [[nodiscard]] ImageAbilities abilities() const override { return {.longest_side = 1 << 24}; }

  [[nodiscard]] std::unique_ptr<Decoder> decoder(const std::filesystem::path& path) const override {
    return std::make_unique<BmpDecoder>(path);
  }

  [[nodiscard]] std::string encode(const Frame& frame, const Samples& samples) const override {
    require_bmp_size(54 + frame.height * round_up(3 * frame.width, 4));
    std::string bytes;
    const auto append = [](void* output, void* data, int count) {
      static_cast<std::string*>(output)->append(static_cast<const char*>(data), count);
    };
    if (stbi_write_bmp_to_func(append, &bytes, static_cast<int>(frame.width),
                               static_cast<int>(frame.height), static_cast<int>(frame.channels),
                               samples.data()) == 0) {
      throw InputError("cannot encode the BMP file");
    }
    return bytes;
  }
};

}  // namespace

const Format& bmp_format() {
  static const BmpFormat format;
  return format;
}

}  // namespace tubal
