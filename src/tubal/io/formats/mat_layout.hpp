#pragma once

#include <bit>
#include <string>
#include <string_view>

#include "tubal/io/base/disk.hpp"

namespace tubal {

/// Versions 6 and 7 have the layout of version 5.
enum class MatVersion { none, v4, v5, v73 };

/// From the first 128 bytes of a file.
MatVersion mat_version(std::string_view start);
std::endian mat4_byte_order(std::string_view header);

// matio trusts the sizes in a file, and fills what is missing with zeros. These do not.

/// Throws InputError unless every variable ends within the file.
void check_mat_lengths(const InputFile& file);

enum class MatCheck { header, data };

/// Throws InputError unless the numeric variable holds `count` entries. Checking the data also
/// inflates a compressed variable to its checksum.
void check_mat_variable(const InputFile& file, const std::string& name, Index count,
                        MatCheck depth);

/// The same for a sparse variable. Returns how many entries it can have at most.
Index check_mat_sparse(const InputFile& file, const std::string& name, MatCheck depth);

}  // namespace tubal
