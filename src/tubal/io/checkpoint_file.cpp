#include "tubal/io/checkpoint_file.hpp"

#include <bit>
#include <cstring>

#include "tubal/core/error.hpp"
#include "tubal/core/random.hpp"
#include "tubal/io/base/element.hpp"

namespace tubal {
namespace {

static_assert(std::endian::native == std::endian::little, "checkpoints are little-endian");

void append_word(std::string& bytes, std::uint64_t word) {
  bytes.append(reinterpret_cast<const char*>(&word), sizeof word);
}

void append_string(std::string& bytes, const std::string& text) {
  append_word(bytes, text.size());
  bytes += text;
  bytes.resize(round_up(std::ssize(bytes), 8));
}

Index take_word(std::string_view& bytes) {
  const auto word = static_cast<Index>(unsigned_at(bytes, 0, 8));
  bytes.remove_prefix(8);
  return word;
}

std::string take_string(std::string_view& bytes) {
  const Index length = take_word(bytes);
  if (length < 0 || length > std::ssize(bytes)) throw InputError("a name passes the file's end");
  std::string text(bytes.substr(0, length));
  bytes.remove_prefix(round_up(length, 8));
  return text;
}

}  // namespace

std::uint64_t checksum_part(Index position, const void* words, Index count) {
  std::uint64_t sum = 0;
  for (Index i = 0; i < count; ++i) {
    std::uint64_t word = 0;
    std::memcpy(&word, static_cast<const char*>(words) + 8 * i, 8);
    sum += mix(word + static_cast<std::uint64_t>(position + i + 1) * 0x9e3779b97f4a7c15U);
  }
  return sum;
}

std::string checkpoint_header(Index length, Index contents_position) {
  std::string bytes(checkpoint_magic);
  append_word(bytes, checkpoint_format);
  append_word(bytes, length);
  append_word(bytes, contents_position);
  return bytes;
}

std::string CheckpointContents::encode() const {
  std::string bytes;
  append_word(bytes, identity.size());
  for (const auto& [key, value] : identity) {
    append_string(bytes, key);
    append_string(bytes, value);
  }
  append_word(bytes, items.size());
  for (const auto& [name, item] : items) {
    append_string(bytes, name);
    append_word(bytes, item.position);
    append_word(bytes, item.extents.size());
    for (const Index length : item.extents) append_word(bytes, length);
  }
  return bytes;
}

CheckpointContents CheckpointContents::decode(std::string_view bytes, Index data_end) {
  CheckpointContents contents;
  for (Index left = take_word(bytes); left > 0; --left) {
    const std::string key = take_string(bytes);
    contents.identity[key] = take_string(bytes);
  }
  for (Index left = take_word(bytes); left > 0; --left) {
    Item& item = contents.items[take_string(bytes)];
    item.position = take_word(bytes);
    for (Index axes = take_word(bytes); axes > 0; --axes) item.extents.push_back(take_word(bytes));
    if (item.position < checkpoint_header_words ||
        item.position > data_end - count_entries(item.extents)) {
      throw InputError("an item lies outside the data");
    }
  }
  return contents;
}

}  // namespace tubal
