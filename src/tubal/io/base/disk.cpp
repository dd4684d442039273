#include "tubal/io/base/disk.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <random>
#include <utility>

#include "tubal/parallel/memory.hpp"

namespace tubal {
namespace {

namespace fs = std::filesystem;

std::string aside_prefix(const fs::path& target) {
  return fmt::format(".{}.part-", target.filename().string().substr(0, 64));
}

void require_regular(const struct stat& status) {
  if (S_ISDIR(status.st_mode)) throw InputError("it is a folder, not a file");
  if (!S_ISREG(status.st_mode)) throw InputError("it is a pipe or device, not a regular file");
}

}  // namespace

void throw_errno(const std::string& action) {
  const std::string reason = std::generic_category().message(errno);
  throw InputError(fmt::format("cannot {}: {}", action, reason));
}

void require_length(Index size, Index needed) {
  if (needed <= size) return;
  throw InputError(fmt::format(
      "the file is truncated, or its header is wrong: it has {} bytes but needs {}", size, needed));
}

void require_inflatable(Index size, Index needed) {
  constexpr Index best_ratio = 1032;
  if (needed / best_ratio <= size) return;
  throw InputError(fmt::format(
      "the file is truncated, or its header is wrong: {} bytes cannot expand to {}", size, needed));
}

void require_room(const fs::path& path, Index bytes, Index written) {
  const auto needed = static_cast<std::uintmax_t>(bytes);
  const std::string size = format_bytes(static_cast<double>(bytes));
  rlimit limit{};
  if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && needed > limit.rlim_cur) {
    throw InputError(fmt::format("cannot write {}: the file size limit (ulimit -f) is {}", size,
                                 format_bytes(static_cast<double>(limit.rlim_cur))));
  }
  std::error_code unknown;
  const fs::space_info space = fs::space(path, unknown);
  if (!unknown && space.capacity > 0 && needed - written > space.available) {
    throw InputError(fmt::format("cannot write {}: the disk is full, with {} free", size,
                                 format_bytes(static_cast<double>(space.available))));
  }
}

Descriptor::Descriptor(const fs::path& path, int flags)
    : number_(open(path.c_str(), flags | O_CLOEXEC | O_NONBLOCK, 0666)) {
  if (number_ < 0) throw_errno((flags & O_CREAT) != 0 ? "create the file" : "open the file");
}

Descriptor::~Descriptor() {
  if (number_ >= 0) close(number_);
}

void Descriptor::finish() {
  if (fsync(number_) != 0) throw_errno("write the file");
  if (close(std::exchange(number_, -1)) != 0 && errno != EINTR) throw_errno("write the file");
}

void Descriptor::read_at(Index offset, void* data, Index bytes) const {
  for (Index done = 0; done < bytes;) {
    const Index got = pread(number_, static_cast<char*>(data) + done, bytes - done, offset + done);
    if (got < 0 && errno != EINTR) throw_errno("read the file");
    if (got == 0) throw InputError("the file is truncated, or shrank while it was being read");
    done += std::max<Index>(got, 0);
  }
}

void Descriptor::write_at(Index offset, const void* data, Index bytes) const {
  for (Index done = 0; done < bytes;) {
    const Index put =
        pwrite(number_, static_cast<const char*>(data) + done, bytes - done, offset + done);
    if (put < 0 && errno != EINTR) throw_errno("write the file");
    done += std::max<Index>(put, 0);
  }
}

InputFile::InputFile(const fs::path& path) : descriptor_(path, O_RDONLY) {
  struct stat status {};
  if (fstat(descriptor_.number(), &status) != 0) throw_errno("read the file");
  require_regular(status);
  size_ = status.st_size;
}

std::string InputFile::read(Index offset, Index count) const {
  std::string bytes(std::max<Index>(0, std::min(count, size_ - offset)), '\0');
  descriptor_.read_at(offset, bytes.data(), std::ssize(bytes));
  return bytes;
}

MappedFile::MappedFile(const std::filesystem::path& path) {
  const auto size = static_cast<std::size_t>(InputFile(path).size());
  void* start = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_NORESERVE,
                     Descriptor(path, O_RDONLY).number(), 0);
  if (start == MAP_FAILED) throw_errno("map the file");
  bytes_ = {static_cast<char*>(start), size};
}

MappedFile::~MappedFile() { munmap(bytes_.data(), bytes_.size()); }

bool refuses_locks(const std::filesystem::path& path) {
  const Descriptor file(path, O_RDONLY);
  return flock(file.number(), LOCK_SH | LOCK_NB) != 0 && errno != EWOULDBLOCK;
}

void flush_descriptors_of(const fs::path& path) {
  struct stat file {};
  if (stat(path.c_str(), &file) != 0) throw_errno("write the file");
  std::error_code unlisted;
  for (const auto& entry : fs::directory_iterator("/proc/self/fd", unlisted)) {
    const auto number = static_cast<int>(std::strtol(entry.path().filename().c_str(), nullptr, 10));
    struct stat held {};
    if (fstat(number, &held) != 0 || held.st_dev != file.st_dev || held.st_ino != file.st_ino)
      continue;
    // Closing a duplicate reports what closing the library's own would.
    if (fsync(number) != 0 || close(dup(number)) != 0) throw_errno("write the file");
  }
}

AsideFile::AsideFile(const fs::path& target, Index bytes) {
  std::error_code error;
  // Resolving links replaces the file that a link names, not the link.
  target_ = fs::weakly_canonical(fs::absolute(target, error), error);
  if (error) throw InputError("cannot write the file: " + error.message());
  if (!fs::is_directory(target_.parent_path(), error)) {
    throw InputError(fmt::format("the folder {} does not exist", target_.parent_path().string()));
  }
  struct stat earlier {};
  const bool replaces = stat(target_.c_str(), &earlier) == 0;
  if (replaces) require_regular(earlier);
  if (replaces && access(target_.c_str(), W_OK) != 0) throw_errno("replace the file");
  require_room(target_.parent_path(), bytes);
  path_ = target_.parent_path() /
          fmt::format("{}{:08x}", aside_prefix(target_), std::random_device()());
  const Descriptor& created = descriptor_.emplace(path_, O_RDWR | O_CREAT | O_EXCL);
  if (replaces) fchmod(created.number(), (earlier.st_mode & 0777U) | S_IRUSR | S_IWUSR);
}

AsideFile::~AsideFile() {
  descriptor_.reset();
  if (!path_.empty()) unlink(path_.c_str());
}

void AsideFile::write(std::string_view bytes) {
  descriptor().write_at(0, bytes.data(), std::ssize(bytes));
  finish();
}

void AsideFile::copy_from(const fs::path& other) const {
  constexpr Index piece = Index{1} << 23;
  const InputFile from(other);
  Descriptor to(path_, O_WRONLY | O_TRUNC);
  for (Index at = 0; at < from.size(); at += piece) {
    const std::string bytes = from.read(at, piece);
    to.write_at(at, bytes.data(), std::ssize(bytes));
  }
  to.finish();
}

void AsideFile::finish() {
  if (descriptor_) descriptor_->finish();
  descriptor_.reset();
}

void AsideFile::commit(const fs::path& backup) {
  finish();
  Descriptor(path_, O_WRONLY).finish();  // libzip puts another file in its place
  if (!backup.empty() && rename(target_.c_str(), backup.c_str()) != 0 && errno != ENOENT) {
    throw_errno("keep the earlier file");
  }
  if (rename(path_.c_str(), target_.c_str()) != 0) throw_errno("replace the file");
  path_.clear();
  // Makes the rename durable where the folder can be opened and its file system can flush it.
  const fs::path folder = target_.parent_path();
  if (access(folder.c_str(), R_OK) == 0) fsync(Descriptor(folder, O_RDONLY).number());
}

void AsideFile::remove_abandoned(const fs::path& target) {
  std::error_code ignored;
  for (const auto& entry : fs::directory_iterator(target.parent_path(), ignored)) {
    if (entry.path().filename().string().starts_with(aside_prefix(target))) {
      fs::remove(entry.path(), ignored);
    }
  }
}

}  // namespace tubal
