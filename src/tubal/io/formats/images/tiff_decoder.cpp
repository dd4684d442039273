// Putting a file's pages, masks and sidecars together as frames.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <map>
#include <nlohmann/json.hpp>
#include <optional>
#include <utility>

#include "tubal/io/base/disk.hpp"
#include "tubal/io/formats/images/tiff_page.hpp"

namespace tubal {
namespace {

constexpr Index most_raw_pages = Index{1} << 22;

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

/// Whether it tells more than statistics, which GDAL leaves beside any picture that it shows.
bool makes_a_map(const Sidecar& sidecar) {
  if (sidecar.kind != Sidecar::Kind::metadata) return sidecar.kind != Sidecar::Kind::unread;
  return without_packing(sidecar.bytes) != sidecar.bytes ||
         sidecar.bytes.find("<GeoTransform") != std::string::npos ||
         sidecar.bytes.find("<SRS") != std::string::npos ||
         sidecar.bytes.find("<GCP") != std::string::npos;
}

/// A later page shares the first one's tags if it has none, and its no-data value in any case.
void inherit_tags(std::vector<StoredTag>& own, const std::vector<StoredTag>& first) {
  if (own.empty()) own = first;
  const auto marker = std::ranges::find(first, no_data_tag, &StoredTag::number);
  if (marker != first.end() && std::ranges::count(own, no_data_tag, &StoredTag::number) == 0)
    own.push_back(*marker);
}

class TiffDecoder : public Decoder {
 public:
  explicit TiffDecoder(const std::filesystem::path& path) : raw_(path), file_(path, "rm") {
    const std::string description = file_.field<const char*>(TIFFTAG_IMAGEDESCRIPTION, "");
    std::vector<Sidecar> sidecars = find_sidecars(path);
    list_pages(std::ranges::any_of(sidecars, makes_a_map) ? TiffContent::map
               : description.starts_with("ImageJ=")       ? TiffContent::imagej
                                                          : TiffContent::picture);
    if (pages_.empty()) throw InputError("it holds only thumbnails");
    const auto mask = std::ranges::find(sidecars, Sidecar::Kind::mask, &Sidecar::kind);
    if (mask != sidecars.end()) naming(mask->path.filename(), [&] { open_mask_file(mask->path); });
    for (std::size_t index = 0; index < pages_.size(); ++index) {
      interpret_page(index, sidecars);
      frames_.push_back(pages_[index].frame);
    }
    std::ranges::sort(warnings_);
    warnings_.erase(std::unique(warnings_.begin(), warnings_.end()), warnings_.end());
    agree_on_alpha();
    const Index promised = promised_pages(description, pages_[0].frame);
    if (promised > std::ssize(pages_)) add_pages_without_directories(promised);
    take_sidecars(std::move(sidecars));
  }

  void decode(std::size_t index, Samples& samples) override {
    if (index >= pages_.size()) return read_raw_page(static_cast<Index>(index), samples);
    decode_tiff_page(file_, pages_[index], samples);
  }

  Samples decode_mask(std::size_t index) override {
    const auto mask = masks_.find(index);
    if (mask == masks_.end()) return {};
    Samples samples(mask->second.page.frame.bytes());
    decode_tiff_page(*mask->second.file, mask->second.page, samples);
    return samples;
  }

 private:
  struct MaskPage {
    const TiffFile* file;
    TiffPage page;
  };

  void list_pages(TiffContent content) {
    for (bool more = true; more;) {
      const auto kind = file_.field<std::uint32_t>(TIFFTAG_SUBFILETYPE, 0);
      if ((kind & FILETYPE_REDUCEDIMAGE) != 0) {
        // An overview, or the mask of one, has nothing new.
      } else if ((kind & FILETYPE_MASK) != 0 && !pages_.empty()) {
        add_mask(pages_.size() - 1, file_, raw_.size());
      } else {
        if (pages_.emplace_back(describe_tiff_page(file_, raw_.size(), content)).frame.map)
          content = TiffContent::map;
      }
      more = TIFFLastDirectory(file_.get()) == 0;
      TiffFile::run([&] { return !more || TIFFReadDirectory(file_.get()) != 0; });
    }
  }

  /// From the file's present page.
  void add_mask(std::size_t index, const TiffFile& file, Index file_size) {
    const TiffPage mask = describe_tiff_page(file, file_size, TiffContent::map);
    const Frame& frame = pages_[index].frame;
    if (mask.frame.height != frame.height || mask.frame.width != frame.width ||
        mask.frame.element.bytes != 1 ||
        (mask.frame.channels != 1 && mask.frame.channels != frame.channels)) {
      throw InputError(fmt::format("its mask is {}x{}x{} {}, which does not fit {}x{}x{} samples",
                                   mask.frame.height, mask.frame.width, mask.frame.channels,
                                   mask.frame.element.name(), frame.height, frame.width,
                                   frame.channels));
    }
    masks_.emplace(index, MaskPage{&file, mask});
  }

  void open_mask_file(const std::filesystem::path& path) {
    if (masks_.contains(0)) {
      warnings_.push_back(fmt::format("its sidecar {} is passed over, as it has a mask of its own",
                                      path.filename().string()));
      return;
    }
    add_mask(0, mask_file_.emplace(path, "rm"), InputFile(path).size());
  }

  void interpret_page(std::size_t index, const std::vector<Sidecar>& sidecars) {
    TiffPage& page = pages_[index];
    Frame& frame = page.frame;
    frame.has_mask = masks_.contains(index);
    const bool may_be_data = frame.alpha && !page.is_premultiplied;
    if (page.has_inner_alpha)
      warnings_.emplace_back(
          "a band is marked as alpha, but is read as data, as it is not the last");
    if (!frame.map) {
      if (may_be_data && index == 0 && has_graded_alpha(file_, page)) {
        warnings_.push_back(fmt::format(
            "band {} is marked as alpha, so it is not read as data; convert --alpha keeps it",
            frame.channels));
      }
      return;
    }
    if (index > 0 && pages_[0].frame.map) inherit_tags(frame.map->tags, pages_[0].frame.map->tags);
    interpret_map(frame, sidecars, warnings_);
    if (std::exchange(frame.orientation, 1) != 1)
      warnings_.emplace_back(
          "its Orientation tag is passed over, as its georeference places the rows");
    // GDAL marks the fourth of four bytes as alpha by default, though it is often near infrared.
    if (may_be_data && has_graded_alpha(file_, page)) {
      frame.alpha = false;
      warnings_.push_back(
          fmt::format("band {} is marked as alpha, but is read as data, as it is mostly neither "
                      "clear nor opaque",
                      frame.channels));
    }
    if (frame.has_mask && std::ranges::any_of(frame.map->bands[0].markers,
                                              [](double marker) { return !std::isnan(marker); })) {
      warnings_.emplace_back(
          "both its mask and its no-data value mark gaps, though GDAL heeds only the mask");
    }
    if (page.is_sparse && frame.map->bands[0].markers.empty() && !frame.alpha && !frame.has_mask) {
      warnings_.emplace_back(
          "its sparse tiles are read as 0, as it has no no-data value; if they are gaps, give 0 as "
          "the missing value");
    }
  }

  /// ImageJ and tifffile give a large stack one directory, and lay its pages end to end.
  void add_pages_without_directories(Index count) {
    const TiffPage& page = pages_[0];
    if (pages_.size() > 1 || !page.raw_start) {
      throw InputError(fmt::format("its header lists {} images, but it has {} TIFF pages", count,
                                   pages_.size()));
    }
    require_length(raw_.size(), *page.raw_start + count_entries({count, page.frame.bytes()}));
    if (count > most_raw_pages)
      throw InputError(fmt::format("it passes the limit of {} pages", most_raw_pages));
    Frame later = page.frame;
    if (later.map) later.map->tags.clear();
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

  InputFile raw_;
  TiffFile file_;
  std::optional<TiffFile> mask_file_;
  std::vector<TiffPage> pages_;
  std::map<std::size_t, MaskPage> masks_;  // by the page that they mask
};

}  // namespace

std::unique_ptr<Decoder> make_tiff_decoder(const std::filesystem::path& path) {
  return std::make_unique<TiffDecoder>(path);
}

}  // namespace tubal
