#include <array>
#include <cstdio>

#include "tubal/io/base/disk.hpp"
#include "tubal/io/base/text.hpp"
#include "tubal/io/formats/images/tiff_file.hpp"

namespace tubal {
namespace {

/// Takes over libtiff's handlers, which are global, and gives them back to the caller's program.
class TiffComplaints {
 public:
  TiffComplaints()
      : on_error_(TIFFSetErrorHandler(record)), on_warning_(TIFFSetWarningHandler(warn)) {
    first.clear();
  }
  TiffComplaints(const TiffComplaints&) = delete;
  TiffComplaints& operator=(const TiffComplaints&) = delete;
  ~TiffComplaints() {
    TIFFSetErrorHandler(on_error_);
    TIFFSetWarningHandler(on_warning_);
  }

  static inline thread_local std::string first;

 private:
  static void record(const char* /*module*/, const char* format, va_list arguments) {
    std::array<char, 512> message{};
    std::vsnprintf(message.data(), message.size(), format, arguments);
    if (first.empty()) first = message.data();
  }

  /// Warnings are about unusual tags, except those of codecs that go on to invent pixels.
  static void warn(const char* module, const char* format, va_list arguments) {
    const std::string_view from = module != nullptr ? module : "";
    if (from == "JPEGLib" || from.starts_with("Fax")) record(module, format, arguments);
  }

  TIFFErrorHandler on_error_;
  TIFFErrorHandler on_warning_;
};

class TiffFormat : public ImageFormat {
 public:
  [[nodiscard]] std::string library() const override {
    const std::string_view banner = TIFFGetVersion();  // "LIBTIFF, Version 4.5.0\nCopyright..."
    const std::string_view line = banner.substr(0, banner.find('\n'));
    return std::string("libtiff ").append(line.substr(line.rfind(' ') + 1));
  }

  [[nodiscard]] ImageAbilities abilities() const override {
    return {.stacking = ImageAbilities::Stacking::pages,
            .longest_side = 0x7fffffff,
            .sixteen_bits = true,
            .floats = true,
            .opacity = true,
            .maps = true};
  }

  [[nodiscard]] std::unique_ptr<Decoder> decoder(const std::filesystem::path& path) const override {
    return make_tiff_decoder(path);
  }

  [[nodiscard]] std::unique_ptr<Encoder> encoder(const std::filesystem::path& path,
                                                 const Frame& frame, Index count) const override {
    return make_tiff_encoder(path, frame, count);
  }
};

}  // namespace

TiffFile::TiffFile(const std::filesystem::path& path, const char* mode)
    : tiff_(nullptr, TIFFClose) {
  run([&] {
    tiff_.reset(TIFFOpen(path.c_str(), mode));
    return tiff_ != nullptr;
  });
}

TiffFile::TiffFile(const Descriptor& file, const char* mode) : tiff_(nullptr, TIFFCleanup) {
  run([&] {
    tiff_.reset(TIFFFdOpen(file.number(), "output", mode));
    return tiff_ != nullptr;
  });
}

TiffFile::~TiffFile() {
  const TiffComplaints silenced;
  tiff_.reset();
}

void TiffFile::run(FunctionRef<bool()> calls) {
  const TiffComplaints complaints;
  if (calls() && TiffComplaints::first.empty()) return;
  const std::string& said = TiffComplaints::first;
  const std::size_t after_name = said.rfind(": ");  // some messages start with the path
  const std::string detail = said.find('/') < after_name && after_name != std::string::npos
                                 ? said.substr(after_name + 2)
                                 : said;
  throw InputError("the TIFF data are damaged, cut short or unsupported: " +
                   (detail.empty() ? "a part is missing" : printable(detail)));
}

const Format& tiff_format() {
  static const TiffFormat format;
  return format;
}

}  // namespace tubal
