// SciPy's sparse matrices: an archive with the arrays format, shape and data, and two of indices.
#include <fmt/format.h>

#include <algorithm>

#include "tubal/io/formats/npy_header.hpp"
#include "tubal/io/formats/npz_archive.hpp"

namespace tubal {
namespace {

bool has_member(const ZipArchive& archive, const std::string& name) {
  return zip_name_locate(archive.get(), (name + ".npy").c_str(), 0) >= 0;
}

class SparseNpzReader final : public SparseReader {
 public:
  explicit SparseNpzReader(const std::filesystem::path& path)
      : archive_(path, ZIP_RDONLY), file_size_(InputFile(path).size()) {
    // It is three letters, of one byte each or of four.
    layout_ = NpzMember(archive_, "format").read(4096);
    layout_.erase(0, layout_.rfind('\n') + 1);
    std::erase(layout_, '\0');
    if (layout_ != "csr" && layout_ != "csc" && layout_ != "coo") {
      throw InputError(
          fmt::format("its sparse format is '{}'; save A.tocsr() instead", printable(layout_)));
    }
    const std::vector<double> shape = numbers_of("shape");
    if (shape.size() != 2) throw InputError("its sparse array is no matrix");
    const NpyHeader data = header_of("data");
    header_ = {sparse_index(shape[0]), sparse_index(shape[1]), count_entries(data.extents),
               data.element.field};
  }

  std::vector<SparseEntry> read() override {
    const std::vector<double> values = numbers_of("data");
    if (layout_ == "coo")
      return listed_entries(header_, numbers_of("row"), numbers_of("col"), values);
    return compressed_entries(header_, layout_ == "csr" ? Compressed::rows : Compressed::columns,
                              numbers_of("indptr"), numbers_of("indices"), values);
  }

 private:
  [[nodiscard]] NpyHeader header_of(const std::string& name) const {
    return naming("its array '" + name + "'", [&] {
      if (!has_member(archive_, name)) throw InputError("it is missing");
      NpzMember member(archive_, name);
      NpyHeader header = parse_npy_header(member.read(longest_npy_header));
      const Index needed =
          header.length + count_entries(header.extents) * header.element.entry_bytes();
      if (header.extents.size() != 1 || member.stated_size() != static_cast<zip_uint64_t>(needed))
        throw InputError("it is not the vector that its header should describe");
      require_inflatable(file_size_, needed);
      return header;
    });
  }

  [[nodiscard]] std::vector<double> numbers_of(const std::string& name) const {
    const NpyHeader header = header_of(name);
    std::vector<double> numbers(parts(header.element.field) * header.extents[0]);
    const Index needed = header.length + std::ssize(numbers) * header.element.bytes;
    // Only past the end does libzip compare the checksum.
    NpzMember member(archive_, name);
    const std::string bytes = member.read(needed);
    require_length(std::ssize(bytes), needed);
    if (!member.read(1).empty()) throw InputError("'" + name + "' expands past its stated size");
    to_doubles(header.element, bytes.data() + header.length, numbers);
    return numbers;
  }

  ZipArchive archive_;
  Index file_size_;
  std::string layout_;
};

}  // namespace

std::unique_ptr<SparseReader> open_sparse_npz(const std::filesystem::path& path) {
  const ZipArchive archive(path, ZIP_RDONLY);
  for (const char* name : {"format", "shape", "data"}) {
    if (!has_member(archive, name)) return nullptr;
  }
  return std::make_unique<SparseNpzReader>(path);
}

}  // namespace tubal
