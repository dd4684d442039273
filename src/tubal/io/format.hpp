#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tubal/core/box_copy.hpp"
#include "tubal/io/array.hpp"
#include "tubal/io/axis_labels.hpp"
#include "tubal/io/base/element.hpp"
#include "tubal/io/base/shared_file.hpp"
#include "tubal/io/base/slabs.hpp"
#include "tubal/io/sparse.hpp"

namespace tubal {

/// FILE:name, taken apart. The name may be empty.
struct Location {
  std::filesystem::path path;
  std::string name;
};

/// What a header says.
struct Description {
  Extents extents;
  std::string type;
  /// Bytes that this process needs while reading, beside its share of the array.
  double workspace = 0;
  std::vector<std::string> warnings = {};
  /// See Array.
  std::vector<double> scales = {};
  std::vector<double> offsets = {};

  [[nodiscard]] Field field() const { return field_of(type); }
  /// Of its real numbers: at least two axes, and then one for the parts if it is complex.
  [[nodiscard]] Extents number_extents() const;

  /// Collective. Gives every process the first one's extents, type and warnings.
  void broadcast(const Communicator& communicator);
};

/// An array whose header has been read and checked.
class Reader {
 public:
  virtual ~Reader() = default;

  [[nodiscard]] const Description& description() const { return description_; }
  /// Collective. Fills this process's box, whose axes are those of `number_extents`.
  virtual void read(const Placement& mine, double* values) = 0;
  /// Of the leading axes, as far as the file labels them. For the first process alone.
  [[nodiscard]] virtual std::vector<AxisLabel> labels() const { return {}; }

 protected:
  Description description_;
};

/// A sparse matrix whose header has been read. Nothing here is collective.
class SparseReader {
 public:
  virtual ~SparseReader() = default;

  [[nodiscard]] const SparseHeader& header() const { return header_; }
  virtual std::vector<SparseEntry> read() = 0;

 protected:
  SparseHeader header_;
};

/// One file format. Its functions throw InputError with the cause alone, and are collective unless
/// their comment says otherwise.
class Format {
 public:
  virtual ~Format() = default;

  /// The library behind it, and its version. Not collective.
  [[nodiscard]] virtual std::string library() const = 0;
  [[nodiscard]] virtual std::unique_ptr<Reader> open(const Communicator& communicator,
                                                     const Location& source,
                                                     Transparency transparency) const = 0;
  /// Null unless the source is a sparse matrix. Not collective.
  [[nodiscard]] virtual std::unique_ptr<SparseReader> open_sparse(
      const Location& /*source*/) const {
    return nullptr;
  }
  /// If so, `check` and `workspace` get a complex array's extents with a last axis for its parts.
  [[nodiscard]] virtual bool holds_complex() const { return false; }
  /// Throws unless such an array can be written there.
  virtual void check(const Communicator& communicator, const Location& target,
                     const Extents& extents) const = 0;
  /// Bytes that this process needs while writing, beside its share of the array. Not collective.
  [[nodiscard]] virtual double workspace(const Communicator& /*communicator*/,
                                         const Extents& /*extents*/) const {
    return 0;
  }
  virtual void write(const Location& target, const Array& array) const = 0;
  [[nodiscard]] virtual std::string caveat(const Array& /*array*/) const { return ""; }
};

/// A format that tubal knows, whether or not it is in this build.
struct KnownFormat {
  std::string_view name;
  std::vector<std::string_view> extensions;
  /// Whether FILE:name means anything.
  bool has_names;
  std::string_view package;
  /// Null if it was left out.
  const Format* built;

  /// Throws InputError, naming the package, if it was left out.
  [[nodiscard]] const Format& get() const;
};

const std::vector<KnownFormat>& known_formats();
const KnownFormat& format_named(std::string_view name);
/// By content; null if it is none of the known ones.
const KnownFormat* recognise(const std::filesystem::path& path);
/// Throws InputError, saying what the file seems to be and how to convert it.
[[noreturn]] void refuse_unknown_content(const std::filesystem::path& path);
/// By extension, in either case; null if there is none.
const KnownFormat* format_for_extension(const std::filesystem::path& path);

const Format& npy_format();
const Format& npz_format();
const Format& netcdf_format();
const Format& nifti_format();
const Format& cfl_format();
const Format& table_format();
const Format& coordinates_format();
const Format& hdf5_format();
const Format& mat_format();
const Format& png_format();
const Format& jpeg_format();
const Format& bmp_format();
const Format& tiff_format();
const Format& frames_format();
const Format& tiff_frames_format();

/// Whether this is a folder of TIFFs whose place or values PNG could not hold. Not collective.
bool needs_tiff_frames(const std::string& source);

/// Takes FILE or FILE:name apart, by what exists. Not collective.
Location locate_source(const std::string& text);

/// Where the array was read from, if that is of this format and is still there.
std::optional<Location> source_of(const Array& array, std::string_view format);

/// With axes of length 1 added until there are `axes`.
Extents padded(Extents extents, std::size_t axes = 2);

/// Collective. A Reader's `read`, for a file that has the two parts of a complex entry side by
/// side. Positions and runs count real numbers.
void read_runs(const Communicator& communicator, const Description& description, Slabs::Order order,
               Slabs::Access access, Slabs::Transfer load, const Placement& mine, double* values);

/// Collective. The reverse: hands the array's numbers to `store`.
void write_runs(const Array& array, Slabs::Order order, Slabs::Access access,
                Slabs::Transfer store);

/// Collective. 4 for an array of single precision, or one that floats hold exactly; else 8.
Index float_bytes_for(const Array& array);

/// Collective. All the entries on the first process, and none on the others. In column-major
/// order, the imaginary parts follow all the real ones.
Buffer gather_on_first(const Array& array, Slabs::Order order);

/// Collective. Stores those runs as this machine's doubles, from the byte `offset` on.
void write_doubles(const Array& array, Slabs::Order order, const SharedFile& file, Index offset);

}  // namespace tubal
