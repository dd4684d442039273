#pragma once

#include <filesystem>
#include <optional>

#include "tubal/io/disk.hpp"
#include "tubal/parallel/communicator.hpp"

namespace tubal {

/// One process's MPI-IO handle on a file that others use at the same time. Nothing is collective,
/// so a failure on one process cannot strand the rest; callers `agree` on the outcome.
class SharedFile {
 public:
  enum class Mode { read, write };

  /// The file must exist.
  SharedFile(const std::filesystem::path& path, Mode mode);
  ~SharedFile();
  SharedFile(const SharedFile&) = delete;
  SharedFile& operator=(const SharedFile&) = delete;

  /// Each moves all its bytes or throws InputError.
  void read_at(Index offset, void* data, Index bytes) const;
  void write_at(Index offset, const void* data, Index bytes) const;
  void flush() const;

 private:
  Descriptor descriptor_;
  MPI_File handle_ = MPI_FILE_NULL;
};

/// An AsideFile that the first process owns and all may write. Everything is collective.
class SharedAsideFile {
 public:
  SharedAsideFile(Communicator communicator, const std::filesystem::path& target, Index bytes);

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  /// Opens the file on every process, runs the collective `work`, and flushes.
  void write(FunctionRef<void(const SharedFile&)> work) const;
  void commit(const std::filesystem::path& backup = {});

 private:
  Communicator communicator_;
  std::optional<AsideFile> owner_;
  std::filesystem::path path_;
};

}  // namespace tubal
