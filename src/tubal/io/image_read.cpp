#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "tubal/io/base/disk.hpp"
#include "tubal/io/base/text.hpp"
#include "tubal/io/image.hpp"
#include "tubal/parallel/redistribution.hpp"

namespace tubal {
namespace {

/// Rows, columns and channels once a frame is turned and its alpha and inks are dealt with.
Extents shown_extents(const Frame& frame, Transparency transparency) {
  const bool drops_last = frame.inks || (frame.alpha && transparency == Transparency::gap);
  Extents extents{frame.height, frame.width, frame.channels - (drops_last ? 1 : 0)};
  if (frame.orientation >= 5) std::swap(extents[0], extents[1]);
  return extents;
}

/// Turns a row's stored numbers into values, and its gaps into NaN. Alpha stays as it is.
void unpack_map_row(const Frame& frame, const Samples& mask, Index y, std::span<double> row) {
  const Index masks = std::ssize(mask) / (frame.height * frame.width);
  std::vector<double> band(frame.width);
  for (Index c = 0; c < frame.colours(); ++c) {
    for (Index x = 0; x < frame.width; ++x) band[x] = row[x * frame.channels + c];
    if (frame.map) frame.map->bands[c].unpack(band);
    for (Index x = 0; x < frame.width; ++x) {
      const bool is_masked = masks > 0 && mask[(y * frame.width + x) * masks + c % masks] == 0;
      row[x * frame.channels + c] = is_masked ? std::nan("") : band[x];
    }
  }
}

bool has_scaled_band(const Frame& frame) {
  return frame.map && std::ranges::any_of(frame.map->bands, &Packing::is_scaled);
}

/// Turns decoded samples into a row-major array of the shown extents.
void develop_frame(const Frame& frame, const Samples& samples, const Samples& mask,
                   const Extents& shown, double* values) {
  const int turn = frame.orientation;
  const bool mirror_rows = turn == 3 || turn == 4 || turn == 6 || turn == 7;
  const bool mirror_columns = turn == 2 || turn == 3 || turn == 7 || turn == 8;
  const Index kept = shown[2];
  std::vector<double> row(frame.width * frame.channels);
  for (Index y = 0; y < frame.height; ++y) {
    to_doubles(frame.element, &samples[y * frame.row_bytes()], row);
    if (frame.map || !mask.empty()) unpack_map_row(frame, mask, y, row);
    for (Index x = 0; x < frame.width; ++x) {
      Index i = mirror_rows ? frame.height - 1 - y : y;
      Index j = mirror_columns ? frame.width - 1 - x : x;
      if (turn >= 5) std::swap(i, j);
      const double* stored = &row[x * frame.channels];
      double* pixel = values + (i * shown[1] + j) * kept;
      const bool gap = frame.alpha && kept < frame.channels && stored[kept] == 0;
      for (Index c = 0; c < kept; ++c) {
        pixel[c] = gap          ? std::nan("")
                   : frame.inks ? std::round((255 - stored[c]) * (255 - stored[3]) / 255)
                                : stored[c];
      }
    }
  }
}

class ImageReader : public Reader {
 public:
  ImageReader(Communicator communicator, const ImageFormat& format,
              const std::filesystem::path& path, Transparency transparency)
      : communicator_(std::move(communicator)) {
    communicator_.on_first([&] {
      decoder_ = open_image(format, path);
      describe(transparency);
    });
    description_.broadcast(communicator_);
    stack_.broadcast(communicator_);
    describe_scales();
  }

  void read(const Placement& mine, double* values) override {
    const Extents& stack = stack_.extents;
    // Rows and columns are the first two axes in any case; the others are whole on every process.
    const bool has_channels = stack[2] > 1;
    const Placement want{{mine.box[0], mine.box[1], {0, stack[2]}},
                         {mine.strides[0], mine.strides[1], has_channels ? mine.strides[2] : 0}};
    const Extents shown(stack.begin(), stack.begin() + 3);
    const Box have = communicator_.is_first() ? whole_box(shown) : Box(3);
    Redistribution scatter(communicator_, Placement::row_major(have), want);
    Buffer picture(count_entries(extents_of(have)));
    Samples samples;
    for (Index index = 0; index < stack[3]; ++index) {
      communicator_.on_first([&] {
        const Frame& frame = decoder_->frames()[index];
        samples.resize(frame.bytes());
        decoder_->decode(index, samples);
        develop_frame(frame, samples, decoder_->decode_mask(index), shown, picture.data());
      });
      scatter.forward(picture.data(), values + index * mine.strides.back());
    }
  }

  [[nodiscard]] std::vector<AxisLabel> labels() const override {
    const Frame& frame = decoder_->frames()[0];
    if (!frame.grid || frame.orientation != 1) return {};
    std::vector labels{
        even_axis({"y", "lat"}, frame.height, frame.grid->first_y, frame.grid->step_y),
        even_axis({"x", "lon"}, frame.width, frame.grid->first_x, frame.grid->step_x)};
    for (AxisLabel& label : labels) label.crs = frame.grid->crs;
    return labels;
  }

 private:
  /// Collective.
  void describe_scales() {
    const bool is_scaled = decoder_ && std::ranges::any_of(decoder_->frames(), has_scaled_band);
    if (communicator_.max(is_scaled ? 1.0 : 0.0) == 0) return;
    const Index channels = stack_.extents[2];
    for (Index k = 0; k < channels * stack_.extents[3]; ++k) {
      const Frame* frame = decoder_ ? &decoder_->frames()[k / channels] : nullptr;
      const Packing band =
          frame != nullptr && frame->map ? frame->map->bands[k % channels] : Packing();
      description_.scales.push_back(frame != nullptr ? band.scale : 0);
      description_.offsets.push_back(band.offset);
    }
    communicator_.sum(description_.scales);
    communicator_.sum(description_.offsets);
  }

  void describe(Transparency transparency) {
    const std::vector<Frame>& frames = decoder_->frames();
    const auto summary = [&](std::size_t index) {
      return fmt::format("{} {}", to_string(shown_extents(frames[index], transparency)),
                         frames[index].element.name());
    };
    for (std::size_t index = 1; index < frames.size(); ++index) {
      if (summary(index) == summary(0)) continue;
      throw InputError(fmt::format("its frames are unequal: {} is {}, but {} is {}",
                                   decoder_->label(0), summary(0), decoder_->label(index),
                                   summary(index)));
    }
    Extents extents = shown_extents(frames.at(0), transparency);
    stack_.extents = {extents[0], extents[1], extents[2], std::ssize(frames)};
    // The samples and the codec's copy of them; the picture and, to send it, a packed copy.
    description_.workspace =
        3.0 * static_cast<double>(frames[0].bytes()) +
        (communicator_.size() > 1 ? 24.0 : 8.0) * static_cast<double>(count_entries(extents));
    if (extents[2] == 1) extents.pop_back();
    if (decoder_->is_stack()) extents.push_back(std::ssize(frames));
    description_.extents = extents;
    description_.type =
        std::ranges::any_of(frames, has_scaled_band) ? "float64" : frames[0].element.name();
    description_.warnings = decoder_->warnings();
  }

  Communicator communicator_;
  std::unique_ptr<Decoder> decoder_;  // on the first process
  Description stack_;                 // always rows x columns x channels x frames
};

}  // namespace

std::unique_ptr<Reader> ImageFormat::open(const Communicator& communicator, const Location& source,
                                          Transparency transparency) const {
  return std::make_unique<ImageReader>(communicator, *this, source.path, transparency);
}

void Decoder::take_sidecars(std::vector<Sidecar> sidecars) {
  Frame& frame = frames_.at(0);
  for (const Sidecar& sidecar : sidecars) {
    const std::string name = printable(sidecar.path.filename().string());
    if (sidecar.kind == Sidecar::Kind::unread ||
        (sidecar.kind == Sidecar::Kind::mask && !frame.map))
      warnings_.push_back(fmt::format("its sidecar {} is passed over", name));
    const bool is_metadata = sidecar.kind == Sidecar::Kind::metadata;
    if (is_metadata && !frame.map && without_packing(sidecar.bytes) != sidecar.bytes)
      warnings_.push_back(
          fmt::format("the no-data value, scale or colours in {} are passed over", name));
    // GDAL prefers its XML to the tags, and those to a world file.
    if (const auto grid = grid_in(sidecar); grid && (is_metadata || !frame.grid)) frame.grid = grid;
  }
  frame.sidecars = std::move(sidecars);
}

void Decoder::agree_on_alpha() {
  const auto opaque =
      std::ranges::find_if(frames_, [](const Frame& frame) { return frame.map && !frame.alpha; });
  if (opaque == frames_.end()) return;
  for (Frame& frame : frames_)
    frame.alpha = frame.alpha && !(frame.map && frame.channels == opaque->channels);
}

std::unique_ptr<Decoder> open_image(const ImageFormat& format, const std::filesystem::path& path) {
  std::unique_ptr<Decoder> decoder = format.decoder(path);
  // A TIFF's decoder has read its own, and a folder has none.
  if (dynamic_cast<const PictureFormat*>(&format) != nullptr)
    decoder->take_sidecars(find_sidecars(path));
  return decoder;
}

void require_plausible(const Frame& frame, double decoded, Index bytes, double best_ratio) {
  if (decoded <= best_ratio * static_cast<double>(bytes)) return;
  throw InputError(fmt::format(
      "the file is truncated, or its header is wrong: {} bytes cannot hold {}x{} pixels", bytes,
      frame.height, frame.width));
}

}  // namespace tubal
