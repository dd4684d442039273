#include <fmt/format.h>

#include "tubal/io/formats/npy.hpp"
#include "tubal/io/formats/npy_header.hpp"
#include "tubal/io/formats/npz_archive.hpp"
#include "tubal/io/variables.hpp"

namespace tubal {
namespace {

std::vector<Variable> list_npz(const ZipArchive& archive) {
  std::vector<Variable> variables;
  for (zip_int64_t index = 0; index < zip_get_num_entries(archive.get(), 0); ++index) {
    const char* stored = zip_get_name(archive.get(), index, 0);
    archive.check(stored != nullptr);
    const std::string_view name = stored;
    if (!name.ends_with(".npy")) continue;
    Variable& variable = variables.emplace_back();
    variable.name = name.substr(0, name.size() - 4);
    const std::string start = NpzMember(archive, variable.name).read(longest_npy_header);
    try {
      const NpyHeader header = parse_npy_header(start);
      variable.extents = header.extents;
      variable.element = header.element;
    } catch (const InputError& error) {
      const std::string cause = error.what();
      variable.flaw = cause.starts_with("it holds text")
                          ? "text"
                          : "unusable, as " + cause.substr(0, cause.find(';'));
    }
  }
  if (variables.empty())
    throw InputError("it is a zip archive, but no .npz: it holds no .npy file");
  return variables;
}

class NpzReader : public Reader {
 public:
  NpzReader(Communicator communicator, const Location& source)
      : communicator_(std::move(communicator)) {
    communicator_.on_first([&] {
      const Variable chosen =
          choose_variable(list_npz(archive_.emplace(source.path, ZIP_RDONLY)), source.name);
      name_ = chosen.name;
      NpzMember member(*archive_, name_);
      header_ = parse_npy_header(member.read(longest_npy_header));
      const Index needed = header_.length + count_entries({count_entries(header_.extents),
                                                           header_.element.entry_bytes()});
      if (member.stated_size() != static_cast<zip_uint64_t>(needed)) {
        throw InputError(fmt::format("the header of '{}' is wrong: it has {} bytes but needs {}",
                                     name_, member.stated_size(), needed));
      }
      require_inflatable(InputFile(source.path).size(), needed);
      description_ = {header_.extents, header_.element.name(), 0, chosen.warnings};
    });
    description_.broadcast(communicator_);
    header_.fortran_order = communicator_.sum_count(header_.fortran_order ? 1 : 0) > 0;
  }

  void read(const Placement& mine, double* values) override {
    std::optional<NpzMember> member;
    communicator_.on_first([&] { member.emplace(*archive_, name_).read(header_.length); });
    const auto load = [&](Index /*position*/, std::span<double> run) {
      const std::string bytes = member->read(std::ssize(run) * header_.element.bytes);
      require_length(std::ssize(bytes), std::ssize(run) * header_.element.bytes);
      to_doubles(header_.element, bytes.data(), run);
    };
    read_runs(communicator_, description_,
              header_.fortran_order ? Slabs::Order::column_major : Slabs::Order::row_major,
              Slabs::Access::first, load, mine, values);
    // Only at the end does libzip compare the checksum.
    communicator_.on_first([&] {
      if (!member->read(1).empty())
        throw InputError("'" + name_ + "' expands past its stated size");
    });
  }

 private:
  Communicator communicator_;
  // These are set on the first process.
  std::optional<ZipArchive> archive_;
  std::string name_;
  NpyHeader header_;
};

/// Puts an NPY file into the archive: a copy of the source's, with its other arrays, if it has one.
void store_npz(const Location& target, const Array& array, const std::filesystem::path& npy) {
  const std::optional<Location> source = source_of(array, "NPZ");
  AsideFile aside(target.path,
                  InputFile(npy).size() + (source ? InputFile(source->path).size() : 0) + 4096);
  if (source) aside.copy_from(source->path);
  ZipArchive archive(aside.path(), source ? 0 : ZIP_TRUNCATE);
  const std::string name = !target.name.empty() ? target.name
                           : source ? choose_variable(list_npz(archive), source->name).name
                                    : default_variable;
  zip_source_t* content = zip_source_file(archive.get(), npy.c_str(), 0, -1);
  archive.check(content != nullptr);
  const zip_int64_t index =
      zip_file_add(archive.get(), (name + ".npy").c_str(), content, ZIP_FL_OVERWRITE);
  if (index < 0) zip_source_free(content);
  archive.check(index >= 0 && zip_set_file_compression(archive.get(), index, ZIP_CM_STORE, 0) == 0);
  archive.close();
  aside.commit();
}

class NpzFormat : public Format {
 public:
  [[nodiscard]] std::string library() const override {
    return fmt::format("libzip {}", zip_libzip_version());
  }

  [[nodiscard]] std::unique_ptr<Reader> open(const Communicator& communicator,
                                             const Location& source,
                                             Transparency /*transparency*/) const override {
    return std::make_unique<NpzReader>(communicator, source);
  }

  [[nodiscard]] std::unique_ptr<SparseReader> open_sparse(const Location& source) const override {
    return source.name.empty() ? open_sparse_npz(source.path) : nullptr;
  }

  [[nodiscard]] bool holds_complex() const override { return true; }

  void check(const Communicator& communicator, const Location& target,
             const Extents& extents) const override {
    const SharedAsideFile trial(communicator, target.path, 2 * npy_file_size(extents) + 4096);
    communicator.on_first([&] {
      require_sole_variable(target, "NPZ",
                            [&] { return list_npz(ZipArchive(target.path, ZIP_RDONLY)); });
    });
  }

  void write(const Location& target, const Array& array) const override {
    const Communicator& communicator = array.values.grid().all();
    const SharedAsideFile npy(communicator, target.path,
                              npy_file_size(array.extents, array.values.field()));
    npy.write([&](const SharedFile& file) { write_npy(array, file); });
    communicator.on_first([&] { store_npz(target, array, npy.path()); });
  }
};

}  // namespace

const Format& npz_format() {
  static const NpzFormat format;
  return format;
}

}  // namespace tubal
