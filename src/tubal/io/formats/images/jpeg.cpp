#include <fmt/format.h>
#include <libexif/exif-data.h>

#include <algorithm>
#include <cstdio>

// This needs <cstdio> before it.
#include <jpeglib.h>

// The message codes depend on the configuration that jpeglib.h brings in.
#include <jerror.h>

#include "tubal/io/base/disk.hpp"
#include "tubal/io/formats/images/long_jump.hpp"
#include "tubal/io/image.hpp"

namespace tubal {
namespace {

/// libjpeg's state for one file, in either direction.
template <class Codec>
struct JpegSession {
  JpegSession() {
    codec.err = jpeg_std_error(&handlers);
    codec.client_data = &errors;
    handlers.error_exit = fail;
    handlers.emit_message = warn;
  }
  JpegSession(const JpegSession&) = delete;
  JpegSession& operator=(const JpegSession&) = delete;
  ~JpegSession() { jpeg_destroy(reinterpret_cast<j_common_ptr>(&codec)); }

  static void fail(j_common_ptr common) {
    std::array<char, JMSG_LENGTH_MAX> message{};
    common->err->format_message(common, message.data());
    const bool ended = common->err->msg_code == JWRN_JPEG_EOF;
    static_cast<LongJump*>(common->client_data)->fail(ended ? "it is truncated" : message.data());
  }

  /// After most warnings libjpeg invents pixels and goes on.
  static void warn(j_common_ptr common, int level) {
    const int code = common->err->msg_code;
    const bool in_header = common->is_decompressor != 0 &&
                           reinterpret_cast<j_decompress_ptr>(common)->input_scan_number == 0;
    const bool harmless = code == JWRN_JFIF_MAJOR || code == JWRN_NOT_SEQUENTIAL ||
                          (code == JWRN_EXTRANEOUS_DATA && in_header);
    if (level < 0 && !harmless) fail(common);
  }

  LongJump errors;
  jpeg_error_mgr handlers{};
  Codec codec{};
};

int exif_orientation(const jpeg_marker_struct* marker) {
  for (; marker != nullptr; marker = marker->next) {
    const std::unique_ptr<ExifData, void (*)(ExifData*)> exif(
        exif_data_new_from_data(marker->data, marker->data_length), exif_data_unref);
    if (exif == nullptr) continue;
    const ExifEntry* entry = exif_content_get_entry(exif->ifd[EXIF_IFD_0], EXIF_TAG_ORIENTATION);
    if (entry == nullptr || entry->size < 2) continue;
    const ExifByteOrder order = exif_data_get_byte_order(exif.get());
    const ExifLong turn = entry->size == 4 && entry->format != EXIF_FORMAT_SHORT
                              ? exif_get_long(entry->data, order)
                              : exif_get_short(entry->data, order);
    if (turn >= 1 && turn <= 8) return static_cast<int>(turn);
  }
  return 1;
}

class JpegDecoder : public Decoder {
 public:
  explicit JpegDecoder(const std::filesystem::path& path) : bytes_(InputFile(path).read_all()) {
    jpeg_decompress_struct& codec = session_.codec;
    session_.errors.run(failure, [&] {
      jpeg_create_decompress(&codec);
      jpeg_mem_src(&codec, reinterpret_cast<unsigned char*>(bytes_.data()), bytes_.size());
      jpeg_save_markers(&codec, JPEG_APP0 + 1, 0xffff);
      jpeg_read_header(&codec, TRUE);
      jpeg_calc_output_dimensions(&codec);
    });
    const Frame& frame =
        frames_.emplace_back(Frame{.height = codec.output_height,
                                   .width = codec.output_width,
                                   .channels = codec.output_components,
                                   .inks = codec.out_color_space == JCS_CMYK,
                                   .orientation = exif_orientation(codec.marker_list)});
    // Huffman coding spends at least a bit on each block of 8x8 pixels.
    if (codec.arith_code == 0) {
      require_plausible(frame, static_cast<double>(frame.height * frame.width), std::ssize(bytes_),
                        1024);
    }
  }

  void decode(std::size_t /*index*/, Samples& samples) override {
    jpeg_decompress_struct& codec = session_.codec;
    session_.errors.run(failure, [&] {
      jpeg_start_decompress(&codec);
      while (codec.output_scanline < codec.output_height) {
        JSAMPROW row = &samples[codec.output_scanline * frames_[0].row_bytes()];
        jpeg_read_scanlines(&codec, &row, 1);
      }
      jpeg_finish_decompress(&codec);
    });
    // By Adobe's convention, which all writers follow, full ink is 0.
    if (frames_[0].inks) {
      for (unsigned char& sample : samples) sample = 255 - sample;
    }
  }

 private:
  static constexpr const char* failure = "cannot decode the JPEG file";

  std::string bytes_;
  JpegSession<jpeg_decompress_struct> session_;
};

/// Collects libjpeg's output in a string that doubles when it is full.
struct JpegSink : jpeg_destination_mgr {
  JpegSink() : jpeg_destination_mgr{} {
    init_destination = [](j_compress_ptr codec) { extend(codec); };
    empty_output_buffer = extend;
    term_destination = [](j_compress_ptr /*codec*/) {};
  }

  static boolean extend(j_compress_ptr codec) {
    auto& sink = *static_cast<JpegSink*>(codec->dest);
    const std::size_t used = sink.bytes.size();
    sink.free_in_buffer = std::max<std::size_t>(used, 4096);
    sink.bytes.resize(used + sink.free_in_buffer);
    sink.next_output_byte = reinterpret_cast<JOCTET*>(&sink.bytes[used]);
    return TRUE;
  }

  std::string bytes;
};

class JpegFormat : public PictureFormat {
 public:
  [[nodiscard]] std::string library() const override {
    return fmt::format("libjpeg {}.{}", JPEG_LIB_VERSION / 10, JPEG_LIB_VERSION % 10);
  }

  [[nodiscard]] ImageAbilities abilities() const override {
    return {.longest_side = JPEG_MAX_DIMENSION, .lossy = true};
  }

  [[nodiscard]] std::unique_ptr<Decoder> decoder(const std::filesystem::path& path) const override {
    return std::make_unique<JpegDecoder>(path);
  }

  [[nodiscard]] std::string encode(const Frame& frame, const Samples& samples) const override {
    JpegSink sink;
    JpegSession<jpeg_compress_struct> session;
    jpeg_compress_struct& codec = session.codec;
    session.errors.run("cannot encode the JPEG file", [&] {
      jpeg_create_compress(&codec);
      codec.dest = &sink;
      codec.image_height = frame.height;
      codec.image_width = frame.width;
      codec.input_components = static_cast<int>(frame.channels);
      codec.in_color_space = frame.channels == 1 ? JCS_GRAYSCALE : JCS_RGB;
      jpeg_set_defaults(&codec);
      jpeg_set_quality(&codec, 95, TRUE);
      codec.comp_info[0].h_samp_factor = codec.comp_info[0].v_samp_factor =
          1;  // full colour detail
      jpeg_start_compress(&codec, TRUE);
      for (Index y = 0; y < frame.height; ++y) {
        auto* row = const_cast<JSAMPROW>(&samples[y * frame.row_bytes()]);  // it is only read
        jpeg_write_scanlines(&codec, &row, 1);
      }
      jpeg_finish_compress(&codec);
    });
    return sink.bytes.substr(0, sink.bytes.size() - sink.free_in_buffer);
  }
};

}  // namespace

const Format& jpeg_format() {
  static const JpegFormat format;
  return format;
}

}  // namespace tubal
