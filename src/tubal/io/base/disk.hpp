#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "tubal/core/error.hpp"
#include "tubal/core/geometry.hpp"

namespace tubal {

// Inside this folder an InputError gives only the cause; `naming` adds the file on the way out.

template <class Work>
auto naming(const std::string& name, const Work& work) {
  try {
    return work();
  } catch (const InputError& error) {
    throw InputError(name + ": " + error.what());
  }
}

/// Throws InputError: "cannot ACTION: " and what errno says.
[[noreturn]] void throw_errno(const std::string& action);

/// Throws InputError unless a file of `size` bytes reaches `needed`.
void require_length(Index size, Index needed);

/// The same for deflated bytes, which stops a false header before any memory is taken.
void require_inflatable(Index size, Index needed);

/// Throws InputError unless a file at `path` can grow from `written` to `bytes`. Libraries report a
/// full disk badly or not at all, and the file size limit kills by a signal.
void require_room(const std::filesystem::path& path, Index bytes, Index written = 0);

/// An open file or folder.
class Descriptor {
 public:
  Descriptor(const std::filesystem::path& path, int flags);
  ~Descriptor();
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;

  [[nodiscard]] int number() const { return number_; }
  /// Each moves all its bytes or throws InputError.
  void read_at(Index offset, void* data, Index bytes) const;
  void write_at(Index offset, const void* data, Index bytes) const;
  /// Flushes to disk and closes, or throws InputError. Network file systems may report a failed
  /// write only then, and only to the descriptor that made it.
  void finish();

 private:
  int number_;
};

/// A regular file. Pipes and devices are refused, as reading them could block for ever.
class InputFile {
 public:
  explicit InputFile(const std::filesystem::path& path);

  [[nodiscard]] Index size() const { return size_; }
  /// Fewer bytes than `count` only where the file ends.
  [[nodiscard]] std::string read(Index offset, Index count) const;
  [[nodiscard]] std::string read_all() const { return read(0, size_); }

 private:
  Descriptor descriptor_;
  Index size_ = 0;
};

/// A file's bytes as memory. Changes to them do not reach the file.
class MappedFile {
 public:
  explicit MappedFile(const std::filesystem::path& path);
  ~MappedFile();
  MappedFile(const MappedFile&) = delete;
  MappedFile& operator=(const MappedFile&) = delete;

  [[nodiscard]] std::span<char> bytes() const { return bytes_; }

 private:
  std::span<char> bytes_;
};

/// Whether the file system of this file fails every flock.
bool refuses_locks(const std::filesystem::path& path);

/// Flushes each descriptor that this process has on the file, or throws InputError. It is for
/// libraries that hide theirs, and take no notice of what closing it reports.
void flush_descriptors_of(const std::filesystem::path& path);

/// A hidden file beside `target` that replaces it on commit, and is otherwise removed.
class AsideFile {
 public:
  /// Throws unless the target may be replaced and its disk has room for `bytes`.
  AsideFile(const std::filesystem::path& target, Index bytes);
  ~AsideFile();
  AsideFile(const AsideFile&) = delete;
  AsideFile& operator=(const AsideFile&) = delete;

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  /// Open for reading and writing, until the file is finished.
  [[nodiscard]] const Descriptor& descriptor() const { return descriptor_.value(); }
  /// Sets the contents, and finishes.
  void write(std::string_view bytes);
  /// Starts as a copy of another file.
  void copy_from(const std::filesystem::path& other) const;
  /// Flushes and closes, so that many files can wait for their commits.
  void finish();
  /// Flushes to disk and renames. The earlier file moves to `backup`, if one is given.
  void commit(const std::filesystem::path& backup = {});

  /// Removes what killed writers of `target` left.
  static void remove_abandoned(const std::filesystem::path& target);

 private:
  std::filesystem::path target_;
  std::filesystem::path path_;
  // Linux tells a failed write to every descriptor that was open before it, so also to this one.
  std::optional<Descriptor> descriptor_;
};

}  // namespace tubal
