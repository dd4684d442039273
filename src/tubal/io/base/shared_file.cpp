#include "tubal/io/base/shared_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <linux/magic.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <cerrno>

namespace tubal {
namespace {

bool is_on_nfs(const Descriptor& file) {
  struct statfs system {};
  return fstatfs(file.number(), &system) == 0 && system.f_type == NFS_SUPER_MAGIC;
}

/// Where locks fail, there is nothing better to do than to go on.
void lock_range(const Descriptor& file, short type, Index offset, Index bytes) {
  struct flock range {};
  range.l_type = type;
  range.l_whence = SEEK_SET;
  range.l_start = offset;
  range.l_len = bytes;
  while (fcntl(file.number(), F_SETLKW, &range) != 0 && errno == EINTR) continue;
}

}  // namespace

SharedFile::SharedFile(const std::filesystem::path& path, Mode mode)
    : descriptor_(path, mode == Mode::read ? O_RDONLY : O_WRONLY),
      needs_locks_(mode == Mode::write && is_on_nfs(descriptor_)) {}

void SharedFile::read_at(Index offset, void* data, Index bytes) const {
  descriptor_.read_at(offset, data, bytes);
}

void SharedFile::write_at(Index offset, const void* data, Index bytes) const {
  if (bytes == 0) return;  // a lock of no length would reach to the end
  if (needs_locks_) lock_range(descriptor_, F_WRLCK, offset, bytes);
  descriptor_.write_at(offset, data, bytes);
  if (needs_locks_) lock_range(descriptor_, F_UNLCK, offset, bytes);
}

SharedAsideFile::SharedAsideFile(Communicator communicator, const std::filesystem::path& target,
                                 Index bytes)
    : communicator_(std::move(communicator)) {
  std::string name;
  communicator_.on_first([&] { name = owner_.emplace(target, bytes).path(); });
  communicator_.broadcast(name);
  path_ = name;
  communicator_.agree([&] {
    try {
      const Descriptor opened(path_, O_WRONLY);
    } catch (const InputError& error) {
      throw InputError(fmt::format(
          "process {} does not share this folder with the first ({}); use a file system that all "
          "nodes mount",
          communicator_.process(), error.what()));
    }
  });
}

void SharedAsideFile::write(FunctionRef<void(const SharedFile&)> work) const {
  std::optional<SharedFile> file;
  communicator_.agree([&] { file.emplace(path_, SharedFile::Mode::write); });
  work(*file);
  communicator_.agree([&] { file->finish(); });
}

void SharedAsideFile::commit(const std::filesystem::path& backup) {
  communicator_.on_first([&] { owner_->commit(backup); });
}

}  // namespace tubal
