#include "tubal/io/shared_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>

namespace tubal {
namespace {

void require_mpi_success(int code, const char* action) {
  if (code == MPI_SUCCESS) return;
  std::array<char, MPI_MAX_ERROR_STRING> text{};
  int length = 0;
  MPI_Error_string(code, text.data(), &length);
  throw InputError(fmt::format("cannot {} the file: {}", action, text.data()));
}

/// Calls move(done, count, status) on pieces that fit an int; false if one falls short.
template <class Move>
bool move_in_pieces(Index bytes, const char* action, Move move) {
  constexpr Index longest_piece = Index{1} << 30;
  for (Index done = 0; done < bytes; done += longest_piece) {
    const auto count = static_cast<int>(std::min(longest_piece, bytes - done));
    MPI_Status status{};
    require_mpi_success(move(done, count, &status), action);
    int moved = 0;
    MPI_Get_count(&status, MPI_BYTE, &moved);
    if (moved != count) return false;
  }
  return true;
}

}  // namespace

SharedFile::SharedFile(const std::filesystem::path& path, Mode mode)
    : descriptor_(path, mode == Mode::read ? O_RDONLY : O_WRONLY) {
  // MPI-IO takes what precedes a colon for a file system, and Open MPI has short name buffers.
  std::string name = path.string();
  if (name.find(':') != std::string::npos || name.size() > 200) {
    name = fmt::format("/dev/fd/{}", descriptor_.number());
  }
  const int access = mode == Mode::read ? MPI_MODE_RDONLY : MPI_MODE_WRONLY;
  require_mpi_success(MPI_File_open(MPI_COMM_SELF, name.c_str(), access, MPI_INFO_NULL, &handle_),
                      "open");
  MPI_File_set_errhandler(handle_, MPI_ERRORS_RETURN);
}

SharedFile::~SharedFile() { MPI_File_close(&handle_); }

void SharedFile::read_at(Index offset, void* data, Index bytes) const {
  const bool whole = move_in_pieces(bytes, "read", [&](Index done, int count, MPI_Status* status) {
    return MPI_File_read_at(handle_, offset + done, static_cast<char*>(data) + done, count,
                            MPI_BYTE, status);
  });
  if (!whole) throw InputError("a read fell short: the file is truncated, or its disk is failing");
}

void SharedFile::write_at(Index offset, const void* data, Index bytes) const {
  const bool whole = move_in_pieces(bytes, "write", [&](Index done, int count, MPI_Status* status) {
    return MPI_File_write_at(handle_, offset + done, static_cast<const char*>(data) + done, count,
                             MPI_BYTE, status);
  });
  if (!whole) throw InputError("a write fell short: the disk is full, or a quota is used up");
}

void SharedFile::flush() const { require_mpi_success(MPI_File_sync(handle_), "write"); }

SharedAsideFile::SharedAsideFile(Communicator communicator, const std::filesystem::path& target,
                                 Index bytes)
    : communicator_(std::move(communicator)) {
  std::string name;
  communicator_.on_first([&] { name = owner_.emplace(target, bytes).path(); });
  communicator_.broadcast(name);
  path_ = name;
}

void SharedAsideFile::write(FunctionRef<void(const SharedFile&)> work) const {
  std::optional<SharedFile> file;
  communicator_.agree([&] { file.emplace(path_, SharedFile::Mode::write); });
  work(*file);
  communicator_.agree([&] {
    file->flush();
    file.reset();
  });
}

void SharedAsideFile::commit(const std::filesystem::path& backup) {
  communicator_.on_first([&] { owner_->commit(backup); });
}

}  // namespace tubal
