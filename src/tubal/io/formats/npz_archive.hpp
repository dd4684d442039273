#pragma once

#include <zip.h>

#include <filesystem>
#include <memory>
#include <string>
#include <tuple>

#include "tubal/io/base/text.hpp"
#include "tubal/io/format.hpp"

namespace tubal {

[[noreturn]] inline void throw_zip_error(zip_error_t* error) {
  throw InputError("the zip archive cannot be used: " + printable(zip_error_strerror(error)));
}

class ZipArchive {
 public:
  ZipArchive(const std::filesystem::path& path, int flags) : zip_(nullptr, zip_discard) {
    int code = 0;
    zip_.reset(zip_open(path.c_str(), flags, &code));
    if (zip_ != nullptr) return;
    zip_error_t error;
    zip_error_init_with_code(&error, code);
    const std::unique_ptr<zip_error_t, void (*)(zip_error_t*)> release(&error, zip_error_fini);
    throw_zip_error(&error);
  }

  [[nodiscard]] zip_t* get() const { return zip_.get(); }
  void check(bool has_worked) const {
    if (!has_worked) throw_zip_error(zip_get_error(get()));
  }
  /// Writes the changes.
  void close() {
    check(zip_close(get()) == 0);
    std::ignore = zip_.release();
  }

 private:
  std::unique_ptr<zip_t, void (*)(zip_t*)> zip_;
};

/// One array of an archive, read from its start on.
class NpzMember {
 public:
  NpzMember(const ZipArchive& archive, const std::string& name)
      : file_(zip_fopen(archive.get(), (name + ".npy").c_str(), 0), zip_fclose) {
    archive.check(file_ != nullptr &&
                  zip_stat(archive.get(), (name + ".npy").c_str(), 0, &stat_) == 0);
  }

  /// Fewer bytes than `count` only where it ends.
  std::string read(Index count) {
    std::string bytes(count, '\0');
    const zip_int64_t got = zip_fread(file_.get(), bytes.data(), bytes.size());
    if (got < 0) throw_zip_error(zip_file_get_error(file_.get()));
    bytes.resize(got);
    return bytes;
  }
  [[nodiscard]] zip_uint64_t stated_size() const { return stat_.size; }

 private:
  std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file_;
  zip_stat_t stat_{};
};

/// Null unless the file is what scipy.sparse.save_npz writes.
std::unique_ptr<SparseReader> open_sparse_npz(const std::filesystem::path& path);

}  // namespace tubal
