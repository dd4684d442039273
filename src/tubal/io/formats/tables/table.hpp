#pragma once

#include <span>

#include "tubal/io/formats/tables/table_layout.hpp"

// Matrices here are row-major.

namespace tubal {

std::vector<double> table_values(std::string_view text, const TableLayout& layout);

/// The text with those cells changed that do not already read as these values, and with this
/// separator between cells.
std::string table_with_values(std::string_view text, const TableLayout& layout,
                              std::span<const double> values, char separator);

std::string plain_table(std::span<const double> values, Index columns, char separator);

}  // namespace tubal
