// A folder of images, read and written as one stack.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "tubal/io/base/disk.hpp"
#include "tubal/io/base/text.hpp"
#include "tubal/io/image.hpp"

namespace tubal {
namespace {

// A long stack would otherwise repeat a warning for each frame.
constexpr std::size_t most_frame_warnings = 3;

/// What the folder holds, but for hidden files, sidecars and folders, in natural order.
std::vector<std::string> visible_files(const std::filesystem::path& folder) {
  std::error_code error;
  const std::filesystem::directory_iterator entries(folder, error);
  if (error) throw InputError("cannot list the folder: " + error.message());
  std::vector<std::string> names;
  for (const auto& entry : entries) {
    const std::string name = entry.path().filename();
    if (!name.starts_with('.') && !is_named_as_sidecar(name) && !entry.is_directory(error))
      names.push_back(name);
  }
  std::sort(names.begin(), names.end(), naturally_less);
  return names;
}

const ImageFormat* as_image_format(const KnownFormat* format) {
  if (format == nullptr || format->has_names) return nullptr;
  return dynamic_cast<const ImageFormat*>(&format->get());
}

/// Whether a corner of the frame is over a pixel away from where the other grid has it.
bool lies_elsewhere(const Frame& frame, const MapGrid& own, const MapGrid& other) {
  const auto strays = [](double shift, double step, double other_step, Index length) {
    const double last_shift = shift + (step - other_step) * static_cast<double>(length - 1);
    return std::max(std::abs(shift), std::abs(last_shift)) > std::abs(other_step);
  };
  return (own.crs != 0 && other.crs != 0 && own.crs != other.crs) ||
         strays(own.first_x - other.first_x, own.step_x, other.step_x, frame.width) ||
         strays(own.first_y - other.first_y, own.step_y, other.step_y, frame.height);
}

class FolderDecoder : public Decoder {
 public:
  explicit FolderDecoder(std::filesystem::path folder) : folder_(std::move(folder)) {
    for (const std::string& name : visible_files(folder_)) {
      const auto decoder = naming(name, [&] { return open_frame(name); });
      if (decoder == nullptr) continue;
      frames_.emplace_back(decoder->frames()[0]).name = name;
      for (const std::string& warning : decoder->warnings())
        warnings_.push_back(fmt::format("{}: {}", name, warning));
    }
    if (frames_.empty()) throw InputError("it is a folder with no PNG, JPEG, BMP or TIFF frames");
    if (const std::size_t count = warnings_.size(); count > most_frame_warnings) {
      warnings_.resize(most_frame_warnings);
      warnings_.back() +=
          fmt::format("; its frames have {} more warnings", count - most_frame_warnings);
    }
    agree_on_alpha();
    warn_of_other_places();
  }

  [[nodiscard]] bool is_stack() const override { return true; }
  [[nodiscard]] std::string label(std::size_t index) const override { return frames_[index].name; }

  void decode(std::size_t index, Samples& samples) override {
    naming(label(index), [&] { reopen(index)->decode(0, samples); });
  }

  Samples decode_mask(std::size_t index) override {
    if (!frames_[index].has_mask) return {};
    return naming(label(index), [&] { return reopen(index)->decode_mask(0); });
  }

 private:
  [[nodiscard]] std::unique_ptr<Decoder> reopen(std::size_t index) const {
    auto decoder = open_frame(label(index));
    if (decoder == nullptr || decoder->frames()[0].bytes() != frames_[index].bytes())
      throw InputError("the file changed while the folder was being read");
    return decoder;
  }

  void warn_of_other_places() {
    const std::optional<MapGrid>& first = frames_[0].grid;
    const auto elsewhere = std::ranges::find_if(frames_, [&](const Frame& frame) {
      return first && frame.grid && lies_elsewhere(frame, *frame.grid, *first);
    });
    if (elsewhere == frames_.end()) return;
    warnings_.push_back(
        fmt::format("{} lies elsewhere than {}, but is stacked on it pixel by pixel",
                    elsewhere->name, label(0)));
  }

  /// Null for a file that neither is an image nor is named as one: a damaged frame is not skipped.
  [[nodiscard]] std::unique_ptr<Decoder> open_frame(const std::string& name) const {
    const ImageFormat* format = as_image_format(recognise(folder_ / name));
    if (format == nullptr) {
      if (as_image_format(format_for_extension(name)) == nullptr) return nullptr;
      throw InputError("it is named as an image but is not one");
    }
    auto decoder = open_image(*format, folder_ / name);
    if (decoder->is_stack()) throw InputError("it has several pages, so it is not one frame");
    return decoder;
  }

  std::filesystem::path folder_;
};

/// A folder that is removed again if it was made here and stays empty.
class ProvisionalFolder {
 public:
  explicit ProvisionalFolder(std::filesystem::path path) : path_(std::move(path)) {
    std::error_code error;
    made_ = std::filesystem::create_directory(path_, error);
    if (error) throw InputError("cannot create the folder: " + error.message());
  }
  ProvisionalFolder(const ProvisionalFolder&) = delete;
  ProvisionalFolder& operator=(const ProvisionalFolder&) = delete;
  ~ProvisionalFolder() {
    std::error_code not_empty;
    if (made_) std::filesystem::remove(path_, not_empty);
  }

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
  bool made_ = false;
};

/// Writes every frame aside before it renames any. TIFFs keep their sources' names.
class FolderEncoder : public Encoder {
 public:
  FolderEncoder(const std::filesystem::path& folder, const KnownFormat& format)
      : format_(format), folder_(folder) {
    const AsideFile trial(numbered(0, format_.extensions[0]), 1);
  }

  void add(const Frame& frame, const Samples& samples, const Samples& mask) override {
    const bool keeps_name = format_.name == "TIFF" && format_for_extension(frame.name) == &format_;
    const std::filesystem::path& path =
        paths_.emplace_back(keeps_name ? folder_.path() / frame.name
                                       : numbered(written_.size(), format_.extensions[0]));
    written_.emplace_back(create_image(*as_image_format(&format_), path, frame, 1))
        ->add(frame, samples, mask);
  }

  void commit() override {
    for (const std::unique_ptr<Encoder>& frame : written_) frame->commit();
    // The frames of an earlier, longer stack would be read as part of this one.
    std::ranges::sort(paths_);
    for (const std::string_view extension : {std::string_view(".png"), format_.extensions[0]}) {
      std::error_code absent;
      for (std::size_t index = 0; std::ranges::binary_search(paths_, numbered(index, extension)) ||
                                  std::filesystem::remove(numbered(index, extension), absent);)
        ++index;
    }
  }

 private:
  [[nodiscard]] std::filesystem::path numbered(std::size_t index,
                                               std::string_view extension) const {
    return folder_.path() / fmt::format("frame_{:04}{}", index, extension);
  }

  const KnownFormat& format_;
  ProvisionalFolder folder_;
  std::vector<std::filesystem::path> paths_;
  std::vector<std::unique_ptr<Encoder>> written_;
};

class FramesFormat : public ImageFormat {
 public:
  /// `written` names the format of the frames that it writes.
  explicit FramesFormat(std::string_view written) : written_(written) {}

  [[nodiscard]] std::string library() const override { return "a folder of images"; }

  [[nodiscard]] ImageAbilities abilities() const override {
    ImageAbilities each = as_image_format(&format_named(written_))->abilities();
    each.stacking = ImageAbilities::Stacking::pictures;
    return each;
  }

  /// The same for either kind of frame, since a run asks before it knows which.
  [[nodiscard]] double workspace(const Communicator& communicator,
                                 const Extents& extents) const override {
    const Extents stack = padded(extents);
    return image_workspace(communicator, stack[0] * stack[1] * (stack.size() > 3 ? stack[2] : 1));
  }

  [[nodiscard]] std::unique_ptr<Decoder> decoder(const std::filesystem::path& path) const override {
    return std::make_unique<FolderDecoder>(path);
  }

  [[nodiscard]] std::unique_ptr<Encoder> encoder(const std::filesystem::path& path,
                                                 const Frame& /*frame*/,
                                                 Index /*count*/) const override {
    return std::make_unique<FolderEncoder>(path, format_named(written_));
  }

 private:
  std::string_view written_;
};

}  // namespace

const Format& frames_format() {
  static const FramesFormat format("PNG");
  return format;
}

const Format& tiff_frames_format() {
  static const FramesFormat format("TIFF");
  return format;
}

bool needs_tiff_frames(const std::string& source) {
  std::error_code absent;
  if (!std::filesystem::is_directory(source, absent)) return false;
  const FolderDecoder folder = naming(source, [&] { return FolderDecoder(source); });
  const Frame& first = folder.frames()[0];
  return first.map || first.element.kind != Element::Kind::natural || first.element.bytes > 2;
}

}  // namespace tubal
