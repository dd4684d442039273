#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "tubal/core/geometry.hpp"
#include "tubal/io/base/text.hpp"

namespace tubal {

/// What a key takes, besides its listed words.
enum class ValueType {
  word,
  count,     ///< a whole number from 1
  natural,   ///< a whole number from 0
  number,    ///< 0 or more
  positive,  ///< above 0
  share,     ///< above 0, up to 1
  lengths,   ///< as in 20x20x10
  path,
  marker,  ///< numbers with commas between, each perhaps after <, <=, > or >=
  axes,    ///< as in 1+2
  recipe,  ///< as in ctv:30:0.8+lines/2:1:0.2
  shapes,  ///< as in 8x8x1+2x2x16
  range,   ///< as in 0.. or 1..5
};

/// What a key has to do with a run's result, and so with whether two runs are the same.
enum class Role {
  iterates,    ///< it shapes every iteration
  input,       ///< it names a file, whose content does
  ending,      ///< it only says where to stop, or what to write: a resumed run may change it
  incidental,  ///< it changes no result
};

struct Key {
  std::string_view name;
  Role role;
  ValueType type;
  /// Those that it accepts, with "|" between them.
  std::string_view words;
  /// Empty if the key may be left out.
  std::string_view fallback;
  std::string_view help;
};

std::span<const Key> all_keys();

/// Throws InputError, naming the nearest key, if there is none of that name.
const Key& find_key(const std::string& name);

/// The one spelling of a value as a person typed it. Throws InputError if it does not suit the key.
std::string canonical_value(const Key& key, std::string_view typed);

/// The items of a list of values for the key, as typed.
std::vector<std::string> list_items(const Key& key, const std::string& typed);

/// The candidate at the least edit distance.
std::string nearest(std::string_view word, const std::vector<std::string>& candidates);

std::vector<std::string> split_text(std::string_view text, std::string_view separators);

}  // namespace tubal
