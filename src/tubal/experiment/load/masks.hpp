#pragma once

#include "tubal/experiment/load/gaps.hpp"

// Every function here is collective.

namespace tubal {

/// Turns into NaN the entries that data.mask gives as gaps. A picture keeps its alpha as `opacity`.
void apply_mask(Array& array, Inputs& inputs, Warnings& warnings);

/// 1 where data.domain says that the array's values exist, and else 0.
Tensor read_domain(const Array& array, Inputs& inputs, Warnings& warnings);

}  // namespace tubal
