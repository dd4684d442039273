// BART's arrays. NAME.hdr has a line of lengths, and NAME.cfl has complex floats, column-major.
// BART gives each axis a meaning: 0 to 2 are space, 3 the coils, 4 sets of coil maps, and those
// from 5 on are echoes, time and the like.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

#include "tubal/io/base/text.hpp"
#include "tubal/io/format.hpp"
#include "tubal/tensor/complex.hpp"

namespace tubal {
namespace {

constexpr Element cfl_element{Element::Kind::real, 4, std::endian::little, Field::complex};
constexpr std::size_t cfl_axes = 16;
constexpr std::size_t first_series_axis = 5;

std::filesystem::path header_path(std::filesystem::path data) {
  return data.replace_extension(".hdr");
}

/// The line after "# Dimensions"; none if this is not a header of BART's.
std::optional<Extents> lengths_in(const std::filesystem::path& header) {
  const std::string text = InputFile(header).read(0, Index{1} << 16);
  const std::size_t line = text.find('\n', text.find("# Dimensions"));
  if (line == std::string::npos) return std::nullopt;
  Extents lengths;
  for (const double length : numbers_in_list(text.substr(line, text.find('\n', line + 1) - line))) {
    if (!(length >= 0 && length < 0x1p53) || length != std::floor(length)) return std::nullopt;
    lengths.push_back(static_cast<Index>(length));
  }
  return lengths.empty() || lengths.size() > 64 ? std::nullopt : std::optional(lengths);
}

/// A file's lengths, and the array that they make.
struct CflLayout {
  explicit CflLayout(const std::filesystem::path& data) {
    const std::filesystem::path header = header_path(data);
    extents = naming("its header " + header.filename().string(), [&] {
      const std::optional<Extents> lengths = lengths_in(header);
      if (!lengths) throw InputError("it has no line of lengths after '# Dimensions'");
      return *lengths;
    });
    count_entries({count_entries(extents), cfl_element.entry_bytes()});
    while (extents.size() > 1 && extents.back() == 1) extents.pop_back();
    const std::size_t last = extents.size() - 1;
    if (last < first_series_axis || extents[2] != 1 ||
        count_entries({extents.begin() + 4, extents.end() - 1}) != 1)
      return;
    series_axis = last;
    extents[2] = extents[last];
    extents.resize(extents[3] > 1 ? 4 : 3);
  }

  Extents extents;
  /// Where the file has the array's third axis, if it is a series of 2-D images. That comes after
  /// the coils.
  std::optional<std::size_t> series_axis;
};

/// Of an array whose third and fourth axes change places in the file.
void swap_series_and_coils(Extents& extents, Placement& place) {
  std::swap(extents[2], extents[3]);
  std::swap(place.box[2], place.box[3]);
  std::swap(place.strides[2], place.strides[3]);
}

class CflReader final : public Reader {
 public:
  CflReader(Communicator communicator, std::filesystem::path path)
      : communicator_(std::move(communicator)), path_(std::move(path)) {
    communicator_.on_first([&] {
      const CflLayout layout(path_);
      const Index size = InputFile(path_).size();
      const Index needed = count_entries(layout.extents) * cfl_element.entry_bytes();
      require_length(size, needed);
      if (size > needed) {
        throw InputError(fmt::format("its header is wrong: the file has {} bytes but needs only {}",
                                     size, needed));
      }
      description_ = {layout.extents, cfl_element.name()};
      has_coils_first_ = layout.series_axis && layout.extents.size() == 4;
    });
    description_.broadcast(communicator_);
    has_coils_first_ = communicator_.sum_count(has_coils_first_ ? 1 : 0) > 0;
  }

  void read(const Placement& mine, double* values) override {
    std::optional<SharedFile> file;
    communicator_.agree([&] { file.emplace(path_, SharedFile::Mode::read); });
    Description stored = description_;
    Placement place = mine;
    if (has_coils_first_) swap_series_and_coils(stored.extents, place);
    std::vector<char> bytes;
    const auto load = [&](Index position, std::span<double> run) {
      bytes.resize(run.size() * cfl_element.bytes);
      file->read_at(position * cfl_element.bytes, bytes.data(), std::ssize(bytes));
      to_doubles(cfl_element, bytes.data(), run);
    };
    read_runs(communicator_, stored, Slabs::Order::column_major, Slabs::Access::all, load, place,
              values);
  }

 private:
  Communicator communicator_;
  std::filesystem::path path_;
  bool has_coils_first_ = false;
};

/// Collective. A series goes back to the axis on which its source had it; 0 if there is none.
Index series_axis_for(const Array& array) {
  const Communicator& all = array.values.grid().all();
  Index axis = 0;
  all.on_first([&] {
    const std::optional<Location> source = source_of(array, "CFL");
    if (!source || array.extents.size() < 3 || array.extents.size() > 4) return;
    const CflLayout layout(source->path);
    if (layout.series_axis && layout.extents[2] == array.extents[2])
      axis = static_cast<Index>(*layout.series_axis);
  });
  return all.sum_count(axis);
}

class CflFormat final : public Format {
 public:
  [[nodiscard]] std::string library() const override { return "built in"; }

  [[nodiscard]] std::unique_ptr<Reader> open(const Communicator& communicator,
                                             const Location& source,
                                             Transparency /*transparency*/) const override {
    return std::make_unique<CflReader>(communicator, source.path);
  }

  [[nodiscard]] bool holds_complex() const override { return true; }

  void check(const Communicator& communicator, const Location& target,
             const Extents& extents) const override {
    if (target.path.extension() != ".cfl") throw InputError("BART needs .cfl in lower case");
    if (extents.size() > cfl_axes) throw InputError("CFL holds at most 16 axes");
    const SharedAsideFile trial(communicator, target.path, 8 * count_entries(extents));
    communicator.on_first([&] {
      const std::filesystem::path header = header_path(target.path);
      std::error_code absent;
      if (std::filesystem::exists(header, absent) && !lengths_in(header))
        throw InputError(header.filename().string() +
                         " is not a header of BART's, and would be lost");
      const AsideFile header_trial(header, 4096);
    });
  }

  void write(const Location& target, const Array& array) const override {
    const Communicator& all = array.values.grid().all();
    Array stored{array.extents, promoted(array.values, Field::complex)};
    Extents lengths = padded(array.extents, cfl_axes);
    if (const Index axis = series_axis_for(array)) {
      lengths.resize(std::max<std::size_t>(cfl_axes, axis + 1), 1);
      std::swap(lengths[2], lengths[axis]);
      stored.values = permute_axes(stored.values, padded(array.extents, 4), {0, 1, 3, 2});
      stored.extents = lengths;
    }
    SharedAsideFile data(all, target.path, count_entries(lengths) * cfl_element.entry_bytes());
    data.write([&](const SharedFile& file) {
      std::vector<char> bytes;
      write_runs(stored, Slabs::Order::column_major, Slabs::Access::all,
                 [&](Index position, std::span<double> run) {
                   if (!std::ranges::all_of(run, is_within_floats))
                     throw InputError("it holds floats, and these values pass their range");
                   bytes.resize(run.size() * cfl_element.bytes);
                   from_doubles(cfl_element, run, bytes.data());
                   file.write_at(position * cfl_element.bytes, bytes.data(), std::ssize(bytes));
                 });
    });
    std::optional<AsideFile> header;
    all.on_first([&] {
      header.emplace(header_path(target.path), 4096)
          .write(fmt::format("# Dimensions\n{} \n", fmt::join(lengths, " ")));
    });
    data.commit();
    all.on_first([&] { header->commit(); });
  }

  [[nodiscard]] std::string caveat(const Array& array) const override {
    return float_bytes_for(array) > 4 ? "values are rounded to single precision" : "";
  }

 private:
  static bool is_within_floats(double value) {
    return !std::isfinite(value) || std::abs(value) <= std::numeric_limits<float>::max();
  }
};

}  // namespace

const Format& cfl_format() {
  static const CflFormat format;
  return format;
}

}  // namespace tubal
