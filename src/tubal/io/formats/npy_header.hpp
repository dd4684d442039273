#pragma once

#include <string>
#include <string_view>

#include "tubal/io/base/element.hpp"

namespace tubal {

inline constexpr std::string_view npy_magic = "\x93NUMPY";
inline constexpr Index longest_npy_header = Index{1} << 17;

struct NpyHeader {
  Element element;
  bool fortran_order = false;
  Extents extents;
  /// Bytes before the first entry.
  Index length = 0;
};

/// Reads the header from the start of a file. Throws InputError unless it describes numbers.
NpyHeader parse_npy_header(std::string_view bytes);

/// A version 1 header for this machine's doubles, or pairs of them, in Fortran order.
std::string format_npy_header(const Extents& extents, Field field = Field::real);

}  // namespace tubal
