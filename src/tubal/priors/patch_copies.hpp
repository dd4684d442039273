#pragma once

#include "tubal/priors/patch_search.hpp"

// Moves between a block and the matrix whose columns are some of its patches. They go by whole
// vectors, so blocks and matrices need one to spare.

namespace tubal {

/// A patch's entries lie at these distances from its corner, in contiguous runs.
struct PatchLayout {
  std::vector<Index> offsets;
  Index run;

  [[nodiscard]] Index size() const { return std::ssize(offsets); }
};

void copy_patch(const PatchLayout& layout, const float* corner, float* column);
void add_patch(const PatchLayout& layout, float weight, const float* column, float* corner);

/// Takes their mean, which starts at zero, out of the columns.
void centre(std::span<float> columns, std::span<float> mean);

}  // namespace tubal
