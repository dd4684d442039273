#include "tubal/io/formats/npy.hpp"

#include <fmt/format.h>

#include <optional>

#include "tubal/io/base/shared_file.hpp"
#include "tubal/io/formats/npy_header.hpp"

namespace tubal {
namespace {

class NpyReader : public Reader {
 public:
  NpyReader(Communicator communicator, std::filesystem::path path)
      : communicator_(std::move(communicator)), path_(std::move(path)) {
    std::string start;
    communicator_.on_first([&] {
      const InputFile file(path_);
      start = file.read(0, longest_npy_header);
      const NpyHeader header = parse_npy_header(start);
      const Index needed =
          header.length + count_entries(header.extents) * header.element.entry_bytes();
      require_length(file.size(), needed);
      // Repeated numpy.save on one file appends arrays, and NumPy then reads the first.
      if (file.size() > needed && file.read(needed, std::ssize(npy_magic)) != npy_magic) {
        throw InputError(fmt::format("its header is wrong: the file has {} bytes but needs only {}",
                                     file.size(), needed));
      }
      start.resize(header.length);
    });
    communicator_.broadcast(start);
    header_ = parse_npy_header(start);
    description_ = {header_.extents, header_.element.name()};
  }

  void read(const Placement& mine, double* values) override {
    std::optional<SharedFile> file;
    communicator_.agree([&] { file.emplace(path_, SharedFile::Mode::read); });
    const Element& element = header_.element;
    std::vector<char> stored;
    const auto load = [&](Index position, std::span<double> run) {
      const Index offset = header_.length + position * element.bytes;
      const Index bytes = std::ssize(run) * element.bytes;
      if (element == Element{.field = element.field})
        return file->read_at(offset, run.data(), bytes);
      stored.resize(bytes);
      file->read_at(offset, stored.data(), bytes);
      to_doubles(element, stored.data(), run);
    };
    const auto order = header_.fortran_order ? Slabs::Order::column_major : Slabs::Order::row_major;
    read_runs(communicator_, description_, order, Slabs::Access::all, load, mine, values);
  }

 private:
  Communicator communicator_;
  std::filesystem::path path_;
  NpyHeader header_;
};

class NpyFormat : public Format {
 public:
  [[nodiscard]] std::string library() const override { return "built in"; }

  [[nodiscard]] std::unique_ptr<Reader> open(const Communicator& communicator,
                                             const Location& source,
                                             Transparency /*transparency*/) const override {
    return std::make_unique<NpyReader>(communicator, source.path);
  }

  [[nodiscard]] bool holds_complex() const override { return true; }

  void check(const Communicator& communicator, const Location& target,
             const Extents& extents) const override {
    const SharedAsideFile trial(communicator, target.path, npy_file_size(extents));
  }

  void write(const Location& target, const Array& array) const override {
    SharedAsideFile aside(array.values.grid().all(), target.path,
                          npy_file_size(array.extents, array.values.field()));
    aside.write([&](const SharedFile& file) { write_npy(array, file); });
    aside.commit();
  }
};

}  // namespace

Index npy_file_size(const Extents& extents, Field field) {
  return std::ssize(format_npy_header(extents, field)) +
         8 * count_entries(with_parts(extents, field));
}

void write_npy(const Array& array, const SharedFile& file) {
  const std::string header = format_npy_header(array.extents, array.values.field());
  array.values.grid().all().on_first([&] { file.write_at(0, header.data(), std::ssize(header)); });
  write_doubles(array, Slabs::Order::column_major, file, std::ssize(header));
}

const Format& npy_format() {
  static const NpyFormat format;
  return format;
}

}  // namespace tubal
