#pragma once

#include <string_view>
#include <vector>

#include "tubal/io/base/sparse_header.hpp"

// NIST's Matrix Market text, in its coordinate or its array form. Errors name the line.

namespace tubal {

/// From the start of a file.
bool is_matrix_market(std::string_view start);

SparseHeader parse_matrix_market_header(std::string_view text);

/// With the entries that a symmetry implies. All lie within the matrix.
std::vector<SparseEntry> parse_matrix_market(std::string_view text);

}  // namespace tubal
