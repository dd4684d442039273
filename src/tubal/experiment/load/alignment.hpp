#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tubal/config/config.hpp"
#include "tubal/io/array.hpp"

// Laying one file's array on another's, by the names and coordinates of their axes.

namespace tubal {

struct Alignment {
  /// Whether any entry lies elsewhere than the order of the array's axes and indices suggests.
  [[nodiscard]] bool moves_entries(const Extents& extents) const;

  /// For each of the array's axes, the data's axis along which it lies; any, if its length is 1.
  std::vector<std::size_t> axes;
  /// For each of them, its index at each of the data's; empty or absent where that is the same.
  std::vector<Extents> orders = {};
  /// Empty if there is nothing to say.
  std::string warning = {};
};

/// Collective. How the key's file lies on data.input; none if their labels do not tell. Throws
/// InputError if they show that it cannot be laid there.
std::optional<Alignment> find_alignment(const Communicator& all, const Config& config,
                                        const std::string& key);

/// Collective. The array's values at the data's entries, repeated along the axes that it lacks.
Tensor spread_over(const Array& array, const Alignment& alignment, const Extents& data);

}  // namespace tubal
