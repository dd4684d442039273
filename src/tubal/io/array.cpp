#include "tubal/io/array.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "tubal/core/threads.hpp"
#include "tubal/io/array_view.hpp"
#include "tubal/io/base/disk.hpp"
#include "tubal/io/image.hpp"
#include "tubal/io/workspace.hpp"
#include "tubal/parallel/memory.hpp"
#include "tubal/tensor/complex.hpp"

namespace tubal {
namespace {

/// Splits at the first colon that follows the extension of a format with names.
Location split_at_extension(const std::string& text) {
  for (auto colon = text.find(':'); colon != std::string::npos; colon = text.find(':', colon + 1)) {
    const KnownFormat* format = format_for_extension(text.substr(0, colon));
    if (format != nullptr && format->has_names)
      return {text.substr(0, colon), text.substr(colon + 1)};
  }
  return {text, ""};
}

struct ResolvedFile {
  Location location;
  const KnownFormat* format = nullptr;
};

/// Collective. Only the first process looks at the disk, so that all take the same path.
ResolvedFile resolve_on_first(const Communicator& communicator, FunctionRef<ResolvedFile()> look) {
  std::string path;
  std::string name;
  std::string format;
  communicator.on_first([&] {
    const ResolvedFile found = look();
    path = found.location.path;
    name = found.location.name;
    format = found.format->name;
  });
  for (std::string* text : {&path, &name, &format}) communicator.broadcast(*text);
  return {{path, name}, &format_named(format)};
}

ResolvedFile resolve_target(const Communicator& communicator, const std::string& target) {
  return resolve_on_first(communicator, [&]() -> ResolvedFile {
    std::error_code absent;
    if (target.ends_with('/') || std::filesystem::is_directory(target, absent)) {
      return {{target, ""}, &format_named("frames")};
    }
    const Location location = split_at_extension(target);
    const KnownFormat* format = format_for_extension(location.path);
    if (format != nullptr) return {location, format};
    throw InputError(
        "the name does not tell a format; end it in .npy, .npz, .mat, .h5, .nc, .nii, .cfl, .csv, "
        ".tsv, .tns, .png, .jpg, .bmp or .tif, or in / for a folder of frames");
  });
}

struct Destination {
  Location location;
  const Format& format;
};

/// Collective. Where and how an array from `source` is written.
Destination destination_of(const Communicator& communicator, const std::string& target,
                           const std::string& source) {
  const ResolvedFile file = resolve_target(communicator, target);
  if (file.format->name != "frames") return {file.location, file.format->get()};
  bool as_tiffs = false;
  communicator.on_first([&] { as_tiffs = needs_tiff_frames(source); });
  return {file.location,
          communicator.max(as_tiffs ? 1.0 : 0.0) > 0 ? tiff_frames_format() : frames_format()};
}

/// The extents of the real numbers that a format stores for an array.
Extents numbers_stored(const Format& format, const ArrayHeader& array) {
  if (array.field == Field::real || dynamic_cast<const ImageFormat*>(&format) != nullptr)
    return array.extents;
  if (format.holds_complex()) return with_parts(array.extents, array.field);
  throw InputError(
      "this format holds no complex values; write .npy, .npz, .mat, .h5, .nii or .cfl");
}

/// What a picture gets in place of a complex array; nothing if the array is written as it is.
std::optional<Array> magnitudes_for(const Format& format, const Array& array) {
  if (array.values.field() == Field::real || format.holds_complex()) return std::nullopt;
  return Array{array.extents, magnitude(array.values)};
}

void require_entries(const Extents& extents) {
  if (count_entries(extents) > 0) return;
  throw InputError(fmt::format("the array is empty: its size is {}", to_string(extents)));
}

struct OpenArray {
  std::unique_ptr<Reader> reader;
  std::string format;
  std::string source;
};

OpenArray open_array(const Communicator& communicator, const std::string& source,
                     Transparency transparency) {
  const auto [location, format] = resolve_on_first(communicator, [&]() -> ResolvedFile {
    const Location found = locate_source(source);
    const KnownFormat* content = recognise(found.path);
    if (content == nullptr) refuse_unknown_content(found.path);
    return {found, content};
  });
  if (!location.name.empty() && !format->has_names) {
    throw InputError(
        fmt::format("a {} file holds one array, so leave out ':{}'", format->name, location.name));
  }
  OpenArray array{format->get().open(communicator, location, transparency),
                  std::string(format->name),
                  std::filesystem::absolute(location.path).string() +
                      (location.name.empty() ? "" : ":" + location.name)};
  require_entries(array.reader->description().extents);
  return array;
}

class ViewReader final : public Reader {
 public:
  explicit ViewReader(const ArrayView& array) : array_(array) {
    description_ = {array.extents, array.type};
    require_entries(array.extents);
  }

  void read(const Placement& mine, double* values) override {
    Placement whole{whole_box(description_.number_extents()), array_.strides};
    whole.strides.resize(whole.box.size(), 1);
    // Threads take some columns each.
    parallel_for(thread_count(), [&](Index thread) {
      Placement part = mine;
      part.box[1] = split(mine.box[1], thread_count(), thread);
      copy_overlap(whole, array_.values, part,
                   values + (part.box[1].begin - mine.box[1].begin) * mine.strides[1]);
    });
  }

 private:
  const ArrayView& array_;
};

void require_memory_to_read(const Communicator& communicator, const Description& description,
                            const Box& mine) {
  const auto share = static_cast<double>(count_entries(extents_of(mine)));
  require_memory(communicator, 8 * share + description.workspace,
                 fmt::format("reading its {} array", to_string(description.extents)),
                 "use more nodes or a smaller array");
}

/// Collective. Whether the source has coordinates that an output, though its format could hold
/// some, does not get.
bool loses_coordinates(const Communicator& communicator, const std::string& target,
                       const Array& array) {
  const bool is_map = array.format == "TIFF" || array.format == "frames";
  if (!is_map && array.format != "NetCDF" && array.format != "NIfTI") return false;
  const std::string_view format = resolve_target(communicator, target).format->name;
  const bool may_hold = format == "NetCDF" || format == "NIfTI" || (format == "TIFF" && !is_map);
  if (!may_hold || format == array.format) return false;
  try {
    const std::vector<AxisLabel> labels = read_axis_labels(communicator, array.source).labels;
    return communicator.sum_count(std::ranges::count_if(
               labels, [](const AxisLabel& label) { return !label.coordinates.empty(); })) > 0;
  } catch (const InputError&) {
    return false;  // the source has gone
  }
}

void warn_of_long_integers(Array& array) {
  if (!array.type.ends_with("int64")) return;
  const Index count = array.values.grid().all().sum_count(std::ranges::count_if(
      array.values.local(), [](double value) { return std::abs(value) > 0x1p53; }));
  if (count == 0) return;
  array.warnings.push_back(
      fmt::format("{} integers are past 2^53, where doubles may round them", count));
}

Array read_opened(const Grid& grid, const OpenArray& opened) {
  const Description& description = opened.reader->description();
  const Box mine = grid.box(description.number_extents());
  require_memory_to_read(grid.all(), description, mine);
  Array array{description.extents, Tensor(grid, fold(description.extents), description.field()),
              description.type,    opened.format,
              opened.source,       description.warnings};
  array.scales = description.scales;
  array.offsets = description.offsets;
  opened.reader->read(Placement::column_major(mine), array.values.local().data());
  warn_of_long_integers(array);
  return array;
}

MatrixRows read_rows(const Communicator& communicator, Reader& reader) {
  const Description& description = reader.description();
  const Shape shape = fold(description.extents);
  if (shape.n3 != 1)
    throw InputError(fmt::format("it is a {} array, not a matrix", to_string(description.extents)));
  Box mine = whole_box(description.number_extents());
  mine[0] = split(mine[0], communicator.size(), communicator.process());
  require_memory_to_read(communicator, description, mine);
  const Index count = mine[0].size() * shape.n2;
  MatrixRows matrix{shape.n1, shape.n2, mine[0], Buffer(parts(description.field()) * count),
                    description.field()};
  Extents strides(mine.size(), count);
  strides[0] = shape.n2;
  strides[1] = 1;
  reader.read({mine, strides}, matrix.values.data());
  return matrix;
}

}  // namespace

// A colon may be part of a path. BART names its pair of files by their stem.
Location locate_source(const std::string& text) {
  std::error_code absent;
  const bool exists = std::filesystem::exists(text, absent);
  const std::string pair =
      (text.ends_with(".hdr") ? text.substr(0, text.size() - 4) : text) + ".cfl";
  if ((!exists || text.ends_with(".hdr")) && std::filesystem::is_regular_file(pair, absent))
    return {pair, ""};
  if (exists) return {text, ""};
  for (auto colon = text.find(':'); colon != std::string::npos; colon = text.find(':', colon + 1)) {
    if (std::filesystem::is_regular_file(text.substr(0, colon), absent)) {
      return {text.substr(0, colon), text.substr(colon + 1)};
    }
  }
  return split_at_extension(text);
}

Array read_array(const Grid& grid, const std::string& source, Transparency transparency) {
  const auto timer = grid.all().profile().time(Phase::read);
  Array array = naming(
      source, [&] { return read_opened(grid, open_array(grid.all(), source, transparency)); });
  for (std::string& warning : array.warnings) warning.insert(0, source + ": ");
  return array;
}

Array read_array(const Grid& grid, const ArrayView& source) {
  return naming(source.name, [&] {
    return read_opened(grid, {std::make_unique<ViewReader>(source), "", ""});
  });
}

Extents read_extents(const Communicator& communicator, const std::string& source) {
  return read_header(communicator, source).extents;
}

ArrayHeader read_header(const Communicator& communicator, const std::string& source) {
  const auto timer = communicator.profile().time(Phase::read);
  return naming(source, [&] {
    const OpenArray opened = open_array(communicator, source, Transparency::gap);
    return ArrayHeader{opened.reader->description().extents, opened.reader->description().field(),
                       opened.format};
  });
}

ArrayHeader read_header(const Communicator& /*communicator*/, const ArrayView& source) {
  naming(source.name, [&] { require_entries(source.extents); });
  return {source.extents, field_of(source.type)};
}

LabelledExtents read_axis_labels(const Communicator& communicator, const std::string& source) {
  return naming(source, [&] {
    const OpenArray opened = open_array(communicator, source, Transparency::gap);
    LabelledExtents found{opened.reader->description().extents, {}};
    communicator.on_first([&] {
      found.labels = opened.reader->labels();
      found.labels.resize(found.extents.size());
    });
    return found;
  });
}

MatrixRows read_matrix_rows(const Communicator& communicator, const std::string& source) {
  const auto timer = communicator.profile().time(Phase::read);
  return naming(source, [&] {
    return read_rows(communicator, *open_array(communicator, source, Transparency::gap).reader);
  });
}

MatrixRows read_matrix_rows(const Communicator& communicator, const ArrayView& source) {
  return naming(source.name, [&] {
    ViewReader reader(source);
    return read_rows(communicator, reader);
  });
}

double reading_workspace(const Communicator& communicator, const std::string& source) {
  return naming(source, [&] {
    return open_array(communicator, source, Transparency::gap).reader->description().workspace;
  });
}

double writing_workspace(const Communicator& communicator, const std::string& target,
                         const ArrayHeader& array) {
  return naming(target, [&] {
    const Format& format = resolve_target(communicator, target).format->get();
    return format.workspace(communicator, numbers_stored(format, array));
  });
}

bool holds_only_pixels(const Communicator& communicator, const std::string& target,
                       const std::string& source) {
  const auto* images =
      dynamic_cast<const ImageFormat*>(&destination_of(communicator, target, source).format);
  return images != nullptr && !images->abilities().floats;
}

std::filesystem::path file_of(const std::string& source) { return locate_source(source).path; }

void check_writable(const Communicator& communicator, const std::string& target,
                    const Extents& extents) {
  check_writable(communicator, target, extents, "");
}

void check_writable(const Communicator& communicator, const std::string& target,
                    const Extents& extents, const std::string& source, Field field) {
  naming(target, [&] {
    require_entries(extents);
    const Destination file = destination_of(communicator, target, source);
    const Extents numbers = numbers_stored(file.format, {extents, field});
    require_memory(communicator, file.format.workspace(communicator, numbers),
                   "writing it from one process", "write .npy or .h5 instead");
    file.format.check(communicator, file.location, numbers);
  });
}

void write_array(const std::string& target, const Array& array) {
  const Communicator& communicator = array.values.grid().all();
  const auto timer = communicator.profile().time(Phase::write);
  if (fold(array.extents) != array.values.shape()) {
    throw std::invalid_argument("write_array: the extents do not match the values");
  }
  check_writable(communicator, target, array.extents, array.source, array.values.field());
  naming(target, [&] {
    const Destination file = destination_of(communicator, target, array.source);
    const std::optional<Array> magnitudes = magnitudes_for(file.format, array);
    file.format.write(file.location, magnitudes ? *magnitudes : array);
  });
}

std::string write_caveat(const std::string& target, const Array& array) {
  std::string caveat = naming(target, [&] {
    const Format& format = destination_of(array.values.grid().all(), target, array.source).format;
    numbers_stored(format, {array.extents, array.values.field()});
    const std::optional<Array> magnitudes = magnitudes_for(format, array);
    if (!magnitudes) return format.caveat(array);
    const std::string rest = format.caveat(*magnitudes);
    return "a picture gets only the magnitude of complex values" +
           (rest.empty() ? "" : "; " + rest);
  });
  if (loses_coordinates(array.values.grid().all(), target, array)) {
    caveat += caveat.empty() ? "" : "; ";
    caveat += "the input's coordinates are kept only in its own format";
  }
  return caveat.empty() ? "" : target + ": " + caveat;
}

std::vector<std::string> supported_formats() {
  std::vector<std::string> lines;
  for (const KnownFormat& format : known_formats()) {
    if (format.built == nullptr) continue;
    lines.push_back(fmt::format("{} ({})", format.name, format.built->library()));
  }
  return lines;
}

}  // namespace tubal
