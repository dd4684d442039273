// libnifti knows the header. Its own reader goes by file names, so the values pass through zlib
// instead, which also reads and writes files that are not compressed.
#include <fmt/format.h>
#include <zlib.h>

#include "tubal/io/base/text.hpp"
#include "tubal/io/format.hpp"
#include "tubal/io/formats/nifti_header.hpp"
#include "tubal/io/packing.hpp"

namespace tubal {
namespace {

class GzipFile {
 public:
  GzipFile(const std::filesystem::path& path, const char* mode)
      : file_(gzopen(path.c_str(), mode), gzclose) {
    if (file_ == nullptr) throw_errno("open the file");
  }

  /// Fewer bytes than `count` only where the data ends.
  std::string read(Index count) {
    std::string bytes(count, '\0');
    bytes.resize(gzfread(bytes.data(), 1, bytes.size(), file_.get()));
    int status = Z_OK;
    gzerror(file_.get(), &status);
    if (status != Z_OK) throw InputError("its compressed data are damaged or truncated");
    return bytes;
  }
  std::string read_exactly(Index count) {
    std::string bytes = read(count);
    if (std::ssize(bytes) < count)
      throw InputError("the file is truncated, or its header is wrong");
    return bytes;
  }
  [[nodiscard]] bool is_compressed() const { return gzdirect(file_.get()) == 0; }

  void write(std::string_view bytes) {
    if (gzfwrite(bytes.data(), 1, bytes.size(), file_.get()) != bytes.size())
      throw_errno("write the file");
  }
  void close(const std::filesystem::path& path) {
    if (gzflush(file_.get(), Z_SYNC_FLUSH) != Z_OK) throw_errno("write the file");
    flush_descriptors_of(path);
    if (gzclose(file_.release()) != Z_OK) throw_errno("write the file");
  }

 private:
  std::unique_ptr<gzFile_s, int (*)(gzFile)> file_;
};

NiftiHeader read_nifti_header(const std::filesystem::path& path) {
  GzipFile file(path, "rb");
  NiftiHeader header = parse_nifti_header(file.read(longest_nifti_header));
  const Index needed = header.length + count_entries(header.extents) * header.element.entry_bytes();
  const Index size = InputFile(path).size();
  file.is_compressed() ? require_inflatable(size, needed) : require_length(size, needed);
  return header;
}

class NiftiReader : public Reader {
 public:
  NiftiReader(Communicator communicator, std::filesystem::path path)
      : communicator_(std::move(communicator)), path_(std::move(path)) {
    communicator_.on_first([&] {
      header_ = read_nifti_header(path_);
      description_ = {header_.extents, packing().type()};
    });
    description_.broadcast(communicator_);
  }

  void read(const Placement& mine, double* values) override {
    std::optional<GzipFile> file;
    communicator_.on_first([&] { file.emplace(path_, "rb").read_exactly(header_.length); });
    const auto load = [&](Index /*position*/, std::span<double> run) {
      const Element& element = header_.element;
      to_doubles(element, file->read_exactly(std::ssize(run) * element.bytes).data(), run);
      packing().unpack(run);
    };
    read_runs(communicator_, description_, Slabs::Order::column_major, Slabs::Access::first, load,
              mine, values);
    // Only at the end does zlib see the checksum.
    constexpr Index longest_tail = Index{1} << 20;
    communicator_.on_first([&] {
      if (file->is_compressed() && std::ssize(file->read(longest_tail)) == longest_tail)
        throw InputError("its header is wrong: the data go on far past the last voxel");
    });
  }

  [[nodiscard]] std::vector<AxisLabel> labels() const override { return nifti_labels(header_); }

 private:
  /// The standard scales and shifts both parts of a complex voxel alike.
  [[nodiscard]] Packing packing() const {
    return {.element = header_.element, .scale = header_.slope, .offset = header_.intercept};
  }

  Communicator communicator_;
  std::filesystem::path path_;
  NiftiHeader header_;  // on the first process
};

/// The source's, with its geometry and extensions, if the array still has its extents.
std::string nifti_header_for(const Array& array) {
  if (const std::optional<Location> source = source_of(array, "NIfTI")) {
    const NiftiHeader header = read_nifti_header(source->path);
    if (header.extents == array.extents)
      return GzipFile(source->path, "rb").read_exactly(header.length);
  }
  return plain_nifti_header(array.extents);
}

class NiftiFormat : public Format {
 public:
  [[nodiscard]] std::string library() const override {
    return fmt::format("libnifti2, zlib {}", zlibVersion());
  }

  [[nodiscard]] std::unique_ptr<Reader> open(const Communicator& communicator,
                                             const Location& source,
                                             Transparency /*transparency*/) const override {
    return std::make_unique<NiftiReader>(communicator, source.path);
  }

  [[nodiscard]] bool holds_complex() const override { return true; }

  void check(const Communicator& communicator, const Location& target,
             const Extents& extents) const override {
    const Index bytes = std::ssize(plain_nifti_header(extents)) + 8 * count_entries(extents);
    communicator.on_first([&] { const AsideFile trial(target.path, bytes); });
  }

  void write(const Location& target, const Array& array) const override {
    const Communicator& communicator = array.values.grid().all();
    Element element{Element::Kind::real, float_bytes_for(array)};
    std::optional<AsideFile> aside;
    std::optional<GzipFile> file;
    communicator.on_first([&] {
      std::string header = nifti_header_for(array);
      set_nifti_floats(header, element.bytes, array.values.field());
      if (array.is_difference) clear_nifti_meaning(header);
      element = parse_nifti_header(header).element;
      aside.emplace(target.path,
                    std::ssize(header) + element.entry_bytes() * count_entries(array.extents));
      const bool compresses = lower_case(target.path.extension().string()) == ".gz";
      file.emplace(aside->path(), compresses ? "wb1" : "wbT").write(header);
    });
    write_runs(array, Slabs::Order::column_major, Slabs::Access::first,
               [&](Index /*position*/, std::span<double> run) {
                 std::string bytes(run.size() * element.bytes, '\0');
                 from_doubles(element, run, bytes.data());
                 file->write(bytes);
               });
    communicator.on_first([&] {
      file->close(aside->path());
      aside->commit();
    });
  }
};

}  // namespace

const Format& nifti_format() {
  static const NiftiFormat format;
  return format;
}

}  // namespace tubal
