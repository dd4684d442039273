#include <png.h>

#include "tubal/io/base/disk.hpp"
#include "tubal/io/formats/images/long_jump.hpp"
#include "tubal/io/image.hpp"

namespace tubal {
namespace {

constexpr Index longest_png_side = PNG_UINT_31_MAX;

/// libpng's state for one file.
struct PngSession {
  enum class Use { read, write };

  explicit PngSession(Use purpose)
      : use(purpose),
        png((use == Use::read ? png_create_read_struct : png_create_write_struct)(
            PNG_LIBPNG_VER_STRING, &errors, fail, [](png_structp, const char*) {})),
        info(png_create_info_struct(png)) {
    if (info == nullptr) throw std::bad_alloc();
    png_set_user_limits(png, longest_png_side, longest_png_side);
  }
  PngSession(const PngSession&) = delete;
  PngSession& operator=(const PngSession&) = delete;
  ~PngSession() {
    if (use == Use::read) png_destroy_read_struct(&png, &info, nullptr);
    if (use == Use::write) png_destroy_write_struct(&png, &info);
  }

  static void fail(png_structp png, const char* message) {
    static_cast<LongJump*>(png_get_error_ptr(png))->fail(message);
  }

  LongJump errors;
  Use use;
  png_structp png;
  png_infop info;
};

class PngDecoder : public Decoder {
 public:
  explicit PngDecoder(const std::filesystem::path& path)
      : bytes_(InputFile(path).read_all()), unread_(bytes_) {
    png_structp png = session_.png;
    png_infop info = session_.info;
    session_.errors.run(failure, [&] {
      png_set_read_fn(png, &unread_, supply);
      // By default a damaged transparency chunk is dropped, and with it the gaps.
      png_set_crc_action(png, PNG_CRC_ERROR_QUIT, PNG_CRC_ERROR_QUIT);
      png_read_info(png, info);
    });
    if (bytes_.rfind(std::string_view("\0\0\0\10acTL", 8), bytes_.size() - unread_.size()) !=
        std::string::npos) {
      throw InputError("it is an animated PNG; save its frames in a folder or as a TIFF stack");
    }
    const int colour = png_get_color_type(png, info);
    Frame& frame = frames_.emplace_back();
    frame.height = png_get_image_height(png, info);
    frame.width = png_get_image_width(png, info);
    frame.alpha =
        (colour & PNG_COLOR_MASK_ALPHA) != 0 || png_get_valid(png, info, PNG_INFO_tRNS) != 0;
    frame.channels = ((colour & PNG_COLOR_MASK_COLOR) != 0 ? 3 : 1) + (frame.alpha ? 1 : 0);
    frame.element = {Element::Kind::natural, png_get_bit_depth(png, info) == 16 ? 2 : 1,
                     std::endian::big};
    const auto row = static_cast<double>(png_get_rowbytes(png, info));
    require_plausible(frame, row * static_cast<double>(frame.height), std::ssize(bytes_), 1032);
  }

  void decode(std::size_t /*index*/, Samples& samples) override {
    png_structp png = session_.png;
    const Frame& frame = frames_[0];
    session_.errors.run(failure, [&] {
      png_set_expand(png);  // palettes to RGB, a transparent colour to alpha, grey to 8 bits
      const int passes = png_set_interlace_handling(png);
      png_read_update_info(png, session_.info);
      if (static_cast<Index>(png_get_rowbytes(png, session_.info)) != frame.row_bytes()) {
        png_error(png, "unexpected pixel layout");
      }
      png_set_benign_errors(png, 0);  // a wrong checksum of the pixels counts as benign
      for (Index row = 0; row < passes * frame.height; ++row) {
        png_read_row(png, &samples[row % frame.height * frame.row_bytes()], nullptr);
      }
      png_set_benign_errors(png, 1);
      png_read_end(png, nullptr);
    });
  }

 private:
  static constexpr const char* failure = "the PNG file is damaged";

  static void supply(png_structp png, png_bytep data, std::size_t count) {
    auto& unread = *static_cast<std::string_view*>(png_get_io_ptr(png));
    if (count > unread.size()) png_error(png, "it is truncated");
    unread.remove_prefix(unread.copy(reinterpret_cast<char*>(data), count));
  }

  std::string bytes_;
  std::string_view unread_;
  PngSession session_{PngSession::Use::read};
};

class PngFormat : public PictureFormat {
 public:
  [[nodiscard]] std::string library() const override {
    return std::string("libpng ") + png_get_libpng_ver(nullptr);
  }

  [[nodiscard]] ImageAbilities abilities() const override {
    return {.longest_side = longest_png_side, .sixteen_bits = true, .transparency = true};
  }

  [[nodiscard]] std::unique_ptr<Decoder> decoder(const std::filesystem::path& path) const override {
    return std::make_unique<PngDecoder>(path);
  }

  [[nodiscard]] std::string encode(const Frame& frame, const Samples& samples) const override {
    std::string bytes;
    PngSession session(PngSession::Use::write);
    png_structp png = session.png;
    session.errors.run("cannot encode the PNG file", [&] {
      png_set_write_fn(png, &bytes, append, [](png_structp) {});
      const int colour = (frame.channels >= 3 ? PNG_COLOR_MASK_COLOR : 0) |
                         (frame.alpha ? PNG_COLOR_MASK_ALPHA : 0);
      png_set_IHDR(png, session.info, frame.width, frame.height,
                   8 * static_cast<int>(frame.element.bytes), colour, PNG_INTERLACE_NONE,
                   PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
      png_write_info(png, session.info);
      if (std::endian::native == std::endian::little) png_set_swap(png);
      for (Index y = 0; y < frame.height; ++y) png_write_row(png, &samples[y * frame.row_bytes()]);
      png_write_end(png, nullptr);
    });
    return bytes;
  }

 private:
  static void append(png_structp png, png_bytep data, std::size_t count) {
    static_cast<std::string*>(png_get_io_ptr(png))->append(reinterpret_cast<char*>(data), count);
  }
};

}  // namespace

const Format& png_format() {
  static const PngFormat format;
  return format;
}

}  // namespace tubal
