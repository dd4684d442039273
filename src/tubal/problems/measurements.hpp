#pragma once

#include "tubal/problems/sensing_operator.hpp"

// Between a vector of all the measurements, as a file has it, and those that each process owns. No
// process ever holds more than its share. Both are collective.

namespace tubal {

/// `vector` has one long axis.
std::vector<double> owned_part(const SensingOperator& map, const Tensor& vector);

/// On the same processes as `grid`, in a single column.
Tensor as_column(const Grid& grid, const SensingOperator& map, std::span<const double> owned);

}  // namespace tubal
