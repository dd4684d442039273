#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "tubal/core/geometry.hpp"

namespace tubal {

// The bytes of a checkpoint, as docs/formats.md describes them. Positions count 64-bit words.

inline constexpr std::string_view checkpoint_magic = "TUBALCKP";
inline constexpr std::uint64_t checkpoint_format = 3;
/// The magic, the format, the file's length and the position of the contents.
inline constexpr Index checkpoint_header_words = 4;

/// What whole words from `position` on add to the checksum. The sum is modulo 2^64, so processes
/// may add up their parts in any order.
std::uint64_t checksum_part(Index position, const void* words, Index count);

std::string checkpoint_header(Index length, Index contents_position);

/// The table at the end of a checkpoint.
struct CheckpointContents {
  struct Item {
    Index position = 0;
    Extents extents;
  };
  std::map<std::string, std::string> identity;
  std::map<std::string, Item> items;

  [[nodiscard]] std::string encode() const;
  /// Throws InputError if the table is malformed, or an item passes the word `data_end`.
  static CheckpointContents decode(std::string_view bytes, Index data_end);
};

}  // namespace tubal
