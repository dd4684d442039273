#include "tubal/io/formats/mat_layout.hpp"

#include <fmt/format.h>
#include <zlib.h>

#include <algorithm>
#include <array>

#include "tubal/core/function_ref.hpp"
#include "tubal/io/base/element.hpp"

namespace tubal {
namespace {

constexpr Index mat5_compressed = 15;
/// Bytes per number, by the type in a tag; 0 for what is not a number.
constexpr std::array<Index, 14> mat5_number_bytes{0, 1, 1, 2, 2, 4, 4, 4, 0, 8, 0, 0, 8, 8};

std::endian mat5_byte_order(const InputFile& file) {
  return file.read(126, 2) == "IM" ? std::endian::little : std::endian::big;
}

/// Eight bytes that give the type and size of what follows, or four for an element that is short.
struct Mat5Tag {
  Mat5Tag(std::string_view bytes, Index at, std::endian order) {
    const auto first = static_cast<Index>(unsigned_at(bytes, at, 4, order));
    const bool is_short = first > 0xffff;
    type = first % 0x10000;
    size = is_short ? first / 0x10000 : static_cast<Index>(unsigned_at(bytes, at + 4, 4, order));
    data = at + (is_short ? 4 : 8);
    next = round_up(data + size, 8);
  }

  Index type;
  Index size;
  Index data;  // positions in `bytes`
  Index next;
};

/// Calls visit(where it lies with its tag, whether it is compressed) for each variable.
void each_mat5_variable(const InputFile& file, FunctionRef<void(Range, bool)> visit) {
  require_length(file.size(), 128);
  for (Index at = 128; at < file.size();) {
    const Mat5Tag tag(file.read(at, 8), 0, mat5_byte_order(file));
    if (tag.type == 0 && tag.size == 0)
      throw InputError("the MAT file is damaged: it has a blank variable");
    const Index end = at + tag.data + tag.size;
    require_length(file.size(), end);
    visit({at, end}, tag.type == mat5_compressed);
    at = end;
  }
}

void check_mat4_lengths(const InputFile& file) {
  constexpr std::array<Index, 6> number_bytes{8, 4, 4, 2, 2, 1};
  for (Index at = 0; at < file.size();) {
    const std::string header = file.read(at, 128);
    if (mat_version(header) != MatVersion::v4)
      throw InputError("the MAT file is damaged or truncated");
    const auto field = [&](std::size_t index) {
      return static_cast<Index>(unsigned_at(header, 4 * index, 4, mat4_byte_order(header)));
    };
    at += 20 + field(4) +
          count_entries({field(1), field(2), 1 + field(3), number_bytes.at(field(0) / 10 % 10)});
    require_length(file.size(), at);
  }
}

/// A zlib stream in a file, read a piece at a time.
class Inflation {
 public:
  Inflation(const InputFile& file, Range stream) : file_(file), unread_(stream) {
    if (inflateInit(&state_) != Z_OK) throw std::bad_alloc();
  }
  Inflation(const Inflation&) = delete;
  Inflation& operator=(const Inflation&) = delete;
  ~Inflation() { inflateEnd(&state_); }

  /// Shorter than `count` only at the end of the stream, once its checksum has held.
  std::string next(Index count) {
    std::string output(count, '\0');
    state_.next_out = reinterpret_cast<Bytef*>(output.data());
    state_.avail_out = count;
    while (state_.avail_out > 0 && status_ != Z_STREAM_END) {
      if (state_.avail_in == 0) {
        input_ = file_.read(unread_.begin, std::min(unread_.size(), count));
        unread_.begin += std::ssize(input_);
        state_.next_in = reinterpret_cast<Bytef*>(input_.data());
        state_.avail_in = input_.size();
      }
      status_ = inflate(&state_, Z_NO_FLUSH);
      if (status_ != Z_OK && status_ != Z_STREAM_END) {
        throw InputError(fmt::format("its compressed data are damaged: {}",
                                     state_.msg != nullptr ? state_.msg : "they are truncated"));
      }
    }
    output.resize(count - state_.avail_out);
    return output;
  }

 private:
  const InputFile& file_;
  Range unread_;
  std::string input_;
  z_stream state_{};
  int status_ = Z_OK;
};

[[noreturn]] void refuse_mat_header(const std::string& name) {
  throw InputError(fmt::format(
      "the header of '{}' is wrong: its data are not the numbers that it claims", name));
}

/// The lists of numbers that follow a variable's name.
struct Mat5Lists {
  std::vector<Index> counts;
  /// A dense array has one for each part. A sparse one has two of indices before those.
  bool is_complex = false;
};

/// Of a version 5 file. Checking the header looks only at the first list. Throws InputError for a
/// list that passes the variable's end.
Mat5Lists mat5_lists(const InputFile& file, const std::string& name, MatCheck depth) {
  constexpr Index piece = Index{1} << 16;
  const std::endian order = mat5_byte_order(file);
  Mat5Lists lists;
  each_mat5_variable(file, [&](Range stored, bool compressed) {
    Inflation stream(file, {stored.begin + 8, stored.end});
    // The bytes from `start` on.
    Index start = 0;
    std::string window = compressed ? stream.next(4096)
                                    : file.read(stored.begin, std::min<Index>(4096, stored.size()));
    const Mat5Tag matrix(window, 0, order);
    if (matrix.size == 0) return;
    const Mat5Tag flags(window, matrix.data, order);
    const Mat5Tag extents(window, flags.next, order);
    const Mat5Tag label(window, extents.next, order);
    const std::string found = window.substr(label.data, label.size);
    if (found.substr(0, found.find('\0')) != name) return;
    lists = {{}, (unsigned_at(window, flags.data, 4, order) & 0x800U) != 0};

    // Pieces are multiples of 8 bytes, so no tag lies across two.
    const auto reach = [&](Index at) {
      if (!compressed) window = file.read(stored.begin + (start = at), 8);
      while (at >= start + std::ssize(window) && !window.empty()) {
        start += std::ssize(window);
        window = stream.next(piece);
      }
    };
    const Index length = matrix.data + matrix.size;
    Index end = label.next;
    for (Index at = end; at < length && lists.counts.size() < 4; at = round_up(end, 8)) {
      reach(at);
      const Mat5Tag list(window, at - start, order);
      const Index each =
          list.type < std::ssize(mat5_number_bytes) ? mat5_number_bytes.at(list.type) : 0;
      end = start + list.data + list.size;
      if (each == 0 || end > length) refuse_mat_header(name);
      // A ragged list counts as empty. MATLAB tags a sparse matrix's logical bytes as doubles.
      lists.counts.push_back(list.size % each == 0 ? list.size / each : 0);
      if (depth == MatCheck::header) return;
    }
    if (!compressed) return;
    reach(length + piece);
    if (!window.empty()) throw InputError("its compressed data are longer than their header says");
    if (start < end) refuse_mat_header(name);
  });
  return lists;
}

}  // namespace

void check_mat_lengths(const InputFile& file) {
  const MatVersion version = mat_version(file.read(0, 128));
  if (version == MatVersion::v4) check_mat4_lengths(file);
  if (version == MatVersion::v5) each_mat5_variable(file, [](Range, bool) {});
}

void check_mat_variable(const InputFile& file, const std::string& name, Index count,
                        MatCheck depth) {
  if (mat_version(file.read(0, 128)) != MatVersion::v5) return;
  const auto [counts, is_complex] = mat5_lists(file, name, depth);
  const Index wanted = is_complex && depth == MatCheck::data ? 2 : 1;
  if (std::ssize(counts) < wanted || counts[0] != count || counts[wanted - 1] != count)
    refuse_mat_header(name);
}

Index check_mat_sparse(const InputFile& file, const std::string& name, MatCheck depth) {
  // Version 4 stores three doubles for each entry.
  if (mat_version(file.read(0, 128)) != MatVersion::v5) return file.size() / 24;
  const auto [counts, is_complex] = mat5_lists(file, name, depth);
  if (counts.empty() ||
      (depth == MatCheck::data && is_complex && (counts.size() < 4 || counts[2] != counts[3])))
    refuse_mat_header(name);
  return counts[0];
}

}  // namespace tubal
