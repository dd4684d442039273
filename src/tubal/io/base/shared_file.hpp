#pragma once

#include <filesystem>
#include <optional>

#include "tubal/io/base/disk.hpp"
#include "tubal/parallel/communicator.hpp"

namespace tubal {

/// One process's handle on a file that others use at the same time. Nothing is collective, so a
/// failure on one process cannot strand the rest; callers `agree` on the outcome. It does without
/// MPI-IO, which in Open MPI makes side files, and on NFS locks the whole file for each access.
class SharedFile {
 public:
  enum class Mode { read, write };

  /// The file must exist.
  SharedFile(const std::filesystem::path& path, Mode mode);

  /// Each moves all its bytes or throws InputError.
  void read_at(Index offset, void* data, Index bytes) const;
  void write_at(Index offset, const void* data, Index bytes) const;
  /// See Descriptor.
  void finish() { descriptor_.finish(); }

 private:
  Descriptor descriptor_;
  // Without a lock on its range, an NFS client may write whole pages, over its neighbours' bytes.
  bool needs_locks_;
};

/// An AsideFile that the first process owns and all may write. Everything is collective.
class SharedAsideFile {
 public:
  /// Throws InputError unless every process can open it.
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
