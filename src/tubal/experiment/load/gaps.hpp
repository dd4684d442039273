#pragma once

#include <string>
#include <vector>

#include "tubal/config/axes.hpp"
#include "tubal/experiment/load/inputs.hpp"

// Every function here is collective.

namespace tubal {

using Warnings = std::vector<std::string>;

/// Turns into NaN every entry that is infinite, or that data.missing or data.mask marks.
void mark_gaps(Array& array, Inputs& inputs, Warnings& warnings);

/// How many entries data.missing would mark.
Index count_marked(Array array, const Config& config);

/// What a tensor's finite entries are like, or their magnitudes if they are complex.
struct Census {
  Index observed;
  double least;
  double greatest;
};

Census take_census(const Tensor& x);

/// Throws InputError if squares of such values would overflow or vanish.
void require_moderate(const Census& census, const std::string& name);

/// Likewise, and if x has gaps; `sequel` then ends the message.
void require_whole(const Tensor& x, const std::string& name, const std::string& sequel);

/// Warns of whole rows, columns, slices and tubes without an observed entry.
void warn_of_blind_spots(const Tensor& data, const Axes& axes, Warnings& warnings);

}  // namespace tubal
