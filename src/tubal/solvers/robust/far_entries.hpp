#pragma once

#include "tubal/solvers/variables/scaling.hpp"

namespace tubal {

/// Entries that lie many MADs from their median.
struct FarEntries {
  double fence;  ///< in MADs
  Index count;
  double farthest;  ///< of their values
};

/// Collective. A heavy tail thins out steadily, and a bright object holds together. So this looks
/// for a jump in the tail, beyond which the entries lie apart from one another.
std::optional<FarEntries> find_far_entries(const Tensor& data, const Scaling& scaling);

}  // namespace tubal
